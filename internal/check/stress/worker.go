package stress

import (
	"math/bits"
	"math/rand/v2"
	"runtime"
	"sync/atomic"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// A worker makes one call at a time, and records it.
type worker struct {
	rig     *Rig
	private history.Key // a variable that only partner and audits of this worker write
	partner *worker     // wakes this worker from Retry

	rng      *rand.Rand // chooses calls
	jitter   *rand.Rand // chooses yields, whose number varies from run to run
	last     value      // written
	stride   value
	returned atomic.Uint64

	log  *history.Client
	fail func(error)
}

// newWorker returns a worker whose values all have id in their low bits, even
// when they wrap around. No id is all ones, as those bits of torn are.
func newWorker(r *Rig, id int) *worker {
	return &worker{
		rig:    r,
		rng:    rand.New(rand.NewPCG(r.rng.Uint64(), 0)),
		jitter: rand.New(rand.NewPCG(r.rng.Uint64(), 0)),
		last:   value(id),
		stride: 1 << bits.Len(uint(2*r.config.Workers)),
	}
}

func (w *worker) join(r *history.Recorder, fail func(error)) {
	w.log, w.fail = r.Client(), fail
}

// fresh returns a value that key has not held in this round.
func (w *worker) fresh(key history.Key) value {
	w.last += w.stride
	if w.last == w.rig.values[key] {
		w.last += w.stride
	}
	return w.last
}

func (w *worker) sharedKey() history.Key {
	return history.Key(w.rig.hot.first + w.rng.IntN(w.rig.hot.count))
}

func (w *worker) keyToLoad() history.Key {
	if w.rng.IntN(4) == 0 {
		return w.rig.workers[w.rng.IntN(len(w.rig.workers))].private
	}
	return w.sharedKey()
}

func (w *worker) maybeYield() {
	if n := w.rig.config.Yield; n > 0 && w.jitter.IntN(n) == 0 {
		runtime.Gosched()
	}
}

// policy returns the policy for a block, or nil for the default.
func (w *worker) policy() policies.Policy {
	from := w.rig.config.Policies
	if rare := w.rig.config.Rare; len(rare) > 0 && w.rng.IntN(rarity) == 0 {
		from = rare
	}
	if len(from) == 0 {
		return nil
	}
	return from[w.rng.IntN(len(from))]
}

func (w *worker) randomCall() {
	m := w.rig.config.Mix
	switch n := w.rng.IntN(m.total()) - m.Observe; {
	case n < 0 && w.rng.IntN(2) == 0:
		w.snapshot()
	case n < 0:
		w.watch()
	case n < m.Atomically:
		w.randomBlock(false, (*block).randomSteps)
	case n < m.Atomically+m.View:
		w.randomBlock(true, (*block).randomSteps)
	case n < m.Atomically+m.View+m.Load:
		w.load(w.keyToLoad())
	case n < m.Atomically+m.View+m.Load+m.Store:
		w.store(w.sharedKey())
	case n < m.total()-m.Observe-m.Retry:
		w.randomBlock(false, (*block).audit)
	default:
		w.wait(m.View > 0 && w.rng.IntN(4) == 0)
	}
	w.maybeYield()
}

func (w *worker) randomBlock(view bool, body func(*block, stm.Tx)) {
	b := w.newBlock(view)
	b.body = func(tx stm.Tx) { body(b, tx) }
	if n := w.rng.IntN(len(endings) * 6); n < len(endings) {
		b.ending = endings[n]
	}
	if !view && w.rng.IntN(8) == 0 {
		b.maxAttempts = 1 + w.rng.IntN(3)
	}
	b.recovers = w.rng.IntN(16) == 0
	b.run()
}

func (w *worker) load(key history.Key) {
	w.log.Call("Load")
	w.log.Attempt()
	w.log.Read(key, w.rig.vars[key].load())
	w.finish(history.Committed)
}

func (w *worker) store(key history.Key) {
	v := w.fresh(key)
	w.log.Call("Store")
	w.log.Attempt()
	w.log.Write(key, v)
	w.rig.vars[key].store(v)
	w.finish(history.Committed)
}

func (w *worker) finish(outcome history.Outcome) {
	w.log.Return(outcome)
	w.returned.Add(1)
}

func (w *worker) readAll() []value {
	values := make([]value, len(w.rig.vars))
	b := w.newBlock(w.rig.config.Mix.View > 0)
	b.body = func(tx stm.Tx) {
		for k := range values {
			values[k] = b.get(tx, history.Key(k))
		}
	}
	b.run()
	return values
}
