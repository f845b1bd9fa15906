//go:build !linux

package clock

import "io/fs"

// Only Linux describes its nodes. Elsewhere there is one, and so no other node
// to move a thread to.

func sysfs() fs.FS { return nil }

func pinThread([]int) (unpin func()) { return func() {} }
