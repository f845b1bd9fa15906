//go:build race

package stm_test

const underRace = true
