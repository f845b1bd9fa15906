//go:build !race

package collections

const underRace = false
