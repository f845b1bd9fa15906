package clock

import (
	"math/bits"
	"runtime"
	"slices"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPinThread(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	current := func() (mask cpuMask) {
		require.True(t, affinity(syscall.SYS_SCHED_GETAFFINITY, &mask))
		return mask
	}
	before := current()
	word := slices.IndexFunc(before[:], func(w uint) bool { return w != 0 })
	bit := bits.TrailingZeros(before[word])
	var only cpuMask
	only[word] = 1 << bit

	unpin := pinThread([]int{word*bits.UintSize + bit})
	assert.Equal(t, only, current())
	unpin()
	assert.Equal(t, before, current())

	unpin = pinThread([]int{maxCPUs})
	assert.Equal(t, before, current(), "a refused pin changes nothing")
	unpin()
}
