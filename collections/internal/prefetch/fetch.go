//go:build (amd64 || arm64) && gc && !purego

package prefetch

// fetch prefetches every 64th byte of a range, and always the first.
func fetch(address, size uintptr)
