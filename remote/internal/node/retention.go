package node

import (
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// leastRetention is long enough for the attempts that do the writing.
const leastRetention = 500 * time.Millisecond

// A retention shortens the time that old versions are kept, when values are
// written so fast that they would take more than their share of memory.
type retention struct {
	written atomic.Int64 // bytes of values, in all
	cut     atomic.Int64 // the shorter time, or zero
	samples []sample     // the oldest first
}

type sample struct {
	at      time.Time
	written int64
}

func (r *retention) count(changes []*wire.Change) {
	size := 0
	for _, c := range changes {
		if string(c.Key[:1]) == store.Values {
			size += len(c.Value)
		}
	}
	if size > 0 {
		r.written.Add(int64(size))
	}
}

// tick finds how long it took to write half the budget, since a version may wait
// for its turn to be purged for as long again as it is kept.
func (r *retention) tick(now time.Time, usual time.Duration, budget int64) {
	written := r.written.Load()
	r.samples = append(r.samples, sample{now, written})
	for now.Sub(r.samples[0].at) > usual {
		r.samples = r.samples[1:]
	}
	var cut time.Duration
	for _, s := range r.samples {
		if written-s.written <= budget/2 {
			break
		}
		cut = max(now.Sub(s.at), leastRetention)
	}
	r.cut.Store(int64(cut))
}
