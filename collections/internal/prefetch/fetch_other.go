//go:build !(amd64 || arm64) || !gc || purego

package prefetch

func fetch(_, _ uintptr) {}
