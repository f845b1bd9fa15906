package stm

import (
	"runtime"

	"github.com/mvtl/mvtl/internal/engine/txn"
)

// A Snapshot is one instant of a [Runtime], kept until Close. Any number of
// goroutines can read it, any number of times, while writes go on. Taking one
// copies nothing, and it holds up no writer. It keeps one old version of each
// variable that is overwritten while it is open.
type Snapshot struct {
	core    *txn.Snapshot
	cleanup runtime.Cleanup
}

// NewSnapshot returns a Snapshot of the default [Runtime] that includes every
// call that has returned, and none that starts later. Close it when done. One
// that is forgotten is released by the garbage collector.
func NewSnapshot() *Snapshot { return std.NewSnapshot() }

// NewSnapshot is the function [NewSnapshot], on rt.
func (rt *Runtime) NewSnapshot() *Snapshot {
	s := &Snapshot{core: rt.core().NewSnapshot()}
	s.cleanup = runtime.AddCleanup(s, (*txn.Snapshot).Close, s.core)
	return s
}

// View runs fn once, as a read-only transaction at the instant of s, and returns
// its result. It panics if s is closed, or if fn would wait in [Tx.Retry], which
// nothing could end.
func (s *Snapshot) View(fn func(Tx) error) error {
	need(fn != nil, "Snapshot.View", "block")
	defer runtime.KeepAlive(s)
	return s.made().View(txn.AsBlock(fn))
}

// Close releases s. Calls of View that are running finish as usual. Closing it
// again does nothing.
func (s *Snapshot) Close() {
	s.made().Close()
	s.cleanup.Stop()
	runtime.KeepAlive(s)
}

func (s *Snapshot) made() *txn.Snapshot {
	if s == nil || s.core == nil {
		panic("stm: Snapshot was not made by NewSnapshot")
	}
	return s.core
}
