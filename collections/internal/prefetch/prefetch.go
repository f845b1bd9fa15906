// Package prefetch starts loading memory into the cache, so that misses which
// would come one after another overlap. It never changes what a program does: the
// processor ignores a prefetch of an address that is not in use.
package prefetch

import (
	"sync/atomic"
	"unsafe"
)

// At starts loading size bytes from p on. They may reach past *p, and p may be nil.
func At[T any](p *T, size uintptr) { fetch(address(p), size) }

// A Hint remembers where an object is, and does not keep it alive.
type Hint struct{ address atomic.Uintptr }

// Point makes h remember p, which may be nil.
func Point[T any](h *Hint, p *T) { h.address.Store(address(p)) }

// Fetch starts loading size bytes from the place that h remembers.
func (h *Hint) Fetch(size uintptr) { fetch(h.address.Load(), size) }

// address is only ever given to the processor, and never made a pointer again.
func address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }
