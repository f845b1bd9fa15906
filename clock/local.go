package clock

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/internal/nanotime"
)

// localOrigin, about 13 days, is added to every reading, so that there is room
// below the first one even just after boot.
const localOrigin Timestamp = 1 << 50

// Local is the system's monotonic clock. Reading it writes no shared memory, so
// it costs the same on every socket. It keeps moving in a testing/synctest
// bubble. All Locals of a process tell the same time. The zero value is ready.
type Local struct{}

// NewLocal returns the system's monotonic clock.
func NewLocal() *Local { return &Local{} }

// Now returns the current time. The reading is taken after the caller's earlier
// atomic operations, and before its later ones.
func (*Local) Now() Timestamp {
	// A processor orders memory accesses with each other, not with its cycle
	// counter. Swaps of a word on this stack fence the reading and disturb no
	// other core. The first drains earlier stores. The second cannot finish
	// without the reading, and later loads cannot pass it.
	var fence atomic.Uint32
	fence.Swap(0)
	now := nanotime.Now()
	fence.Swap(uint32(now))
	return localOrigin + Timestamp(now)
}

// Uncertainty returns ε, a bound on the offset between the clocks of two NUMA
// nodes. It is zero if there is one node, or if the operating system keeps the
// clock monotonic across CPUs. Otherwise it is measured, once per process.
func (*Local) Uncertainty() time.Duration { return thisMachine().epsilon }

// Nodes returns the NUMA nodes that have CPUs, in order of ID. Where the system
// does not describe them, which is everywhere but Linux, there is one.
func (*Local) Nodes() []Node {
	nodes := slices.Clone(thisMachine().nodes)
	for i := range nodes {
		nodes[i].CPUs = slices.Clone(nodes[i].CPUs)
	}
	return nodes
}
