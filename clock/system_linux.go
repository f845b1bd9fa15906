package clock

import (
	"io/fs"
	"math/bits"
	"os"
	"runtime"
	"syscall"
	"unsafe"
)

// maxCPUs is the most that a Linux kernel can be built for.
const maxCPUs = 8192

// cpuMask has the layout of the kernel's cpu_set_t.
type cpuMask [maxCPUs / bits.UintSize]uint

func sysfs() fs.FS { return os.DirFS("/sys") }

// pinThread keeps the calling goroutine on cpus until unpin is called. If the
// kernel refuses, as when the process may not use them, it runs where it can.
func pinThread(cpus []int) (unpin func()) {
	var old, mask cpuMask
	for _, cpu := range cpus {
		if cpu < maxCPUs {
			mask[cpu/bits.UintSize] |= 1 << (cpu % bits.UintSize)
		}
	}
	runtime.LockOSThread()
	if !affinity(syscall.SYS_SCHED_GETAFFINITY, &old) || !affinity(syscall.SYS_SCHED_SETAFFINITY, &mask) {
		return runtime.UnlockOSThread
	}
	return func() {
		// A thread that cannot be restored stays locked, and ends with its goroutine.
		if affinity(syscall.SYS_SCHED_SETAFFINITY, &old) {
			runtime.UnlockOSThread()
		}
	}
}

// affinity gets or sets the calling thread's mask, and reports success.
func affinity(call uintptr, mask *cpuMask) bool {
	// Package syscall has no wrapper for these calls, so the mask goes by address.
	_, _, errno := syscall.RawSyscall(call, 0, unsafe.Sizeof(*mask), uintptr(unsafe.Pointer(mask)))
	return errno == 0
}
