package testbed

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
)

// Patience is how long a test waits for what must happen. It only ends a hang.
const Patience = 90 * time.Second

// A Load is random transactions on a few keys, and their history. Every write
// follows a read of its key, so the order of writes is known without clocks.
type Load struct {
	Protocol, Prefix string
	Recorder         *history.Recorder
	Skewed           bool // some clock is past the bound
	Crashes          bool // a leader may lose commits that it has not yet written

	keys    int
	values  atomic.Uint32
	seen    sync.Map // the values that have been read
	stop    atomic.Bool
	running sync.WaitGroup

	mu      sync.Mutex
	commits []*atomic.Int64 // by worker
	err     error
}

// NewLoad returns a load on keys that do not exist yet.
func NewLoad(protocol, prefix string, keys int) *Load {
	return &Load{Protocol: protocol, Prefix: prefix, keys: keys, Recorder: history.NewRecorder(make([]history.Value, keys))}
}

// Key returns the name of a key.
func (l *Load) Key(k history.Key) string { return fmt.Sprint(l.Prefix, "/", k) }

// Reserve returns the first of n values that no other transaction will write.
func (l *Load) Reserve(n uint32) history.Value { return history.Value(l.values.Add(n) - n + 1) }

// Seen reports whether any transaction has read a value.
func (l *Load) Seen(v history.Value) bool {
	_, seen := l.seen.Load(v)
	return seen
}

// Start adds a worker, which rests for up to pause between its transactions.
func (l *Load) Start(c *remote.Client, seed uint64, pause time.Duration) {
	w, commits := l.newWorker(c, seed), new(atomic.Int64)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.commits = append(l.commits, commits)
	l.running.Go(func() {
		for !l.stop.Load() {
			wrote, err := w.random()
			if err != nil {
				l.mu.Lock()
				defer l.mu.Unlock()
				l.err = errors.Join(l.err, err)
				return
			}
			if wrote {
				commits.Add(1)
			}
			time.Sleep(time.Duration(w.rng.Int64N(int64(pause) + 1)))
		}
	})
}

// AwaitCommits returns once every worker has committed n more updates.
func (l *Load) AwaitCommits(n int64) error {
	l.mu.Lock()
	counters := slices.Clone(l.commits)
	l.mu.Unlock()
	goals := make([]int64, len(counters))
	for i, c := range counters {
		goals[i] = c.Load() + n
	}
	deadline := time.Now().Add(Patience)
	for i, c := range counters {
		for ; c.Load() < goals[i]; time.Sleep(5 * time.Millisecond) {
			l.mu.Lock()
			err := l.err
			l.mu.Unlock()
			if err != nil || time.Now().After(deadline) {
				return errors.Join(fmt.Errorf("worker %d has stopped committing", i), err)
			}
		}
	}
	return nil
}

// Stop ends the workers, and then appends to every key, which shows any
// acknowledged write that was lost.
func (l *Load) Stop(c *remote.Client) error {
	l.stop.Store(true)
	l.running.Wait()
	return errors.Join(l.err, l.AppendToAll(c))
}

// AppendToAll runs one transaction that appends to every key.
func (l *Load) AppendToAll(c *remote.Client) error {
	w := l.newWorker(c, 0)
	_, err := w.call("all", c.Atomically, Patience, nil, func(tx stm.Tx) error {
		remote.Prefetch(tx, w.vars...)
		for k := range w.vars {
			w.append(tx, k)
		}
		return nil
	})
	return err
}

// Check judges the history by what the protocol promises.
func (l *Load) Check() error {
	h := l.Recorder.History()
	if l.Protocol == "graph" { // an attempt that is rerun may have seen anything that was committed
		for i, t := range h.Txns {
			if t.Outcome == history.Aborted {
				h.Txns[i].Ops = slices.DeleteFunc(slices.Clone(t.Ops), func(op history.Op) bool { return op.Kind == history.Read })
			}
		}
	}
	if l.Protocol == "mvtl" && l.Crashes {
		forgiveLostFirstReads(h)
	}
	switch {
	case l.Protocol == "gmu":
		return history.CheckUpdates(h)
	case l.Protocol == "ram-dur", l.Protocol == "mvtl" && l.Skewed:
		return history.CheckSessions(h)
	}
	return history.Check(h)
}

// forgiveLostFirstReads lets an attempt that was rerun have begun by reading a
// commit that was lost before it was durable. Its other reads are still judged.
func forgiveLostFirstReads(h history.History) {
	lost := map[history.Op]bool{}
	for _, t := range h.Txns {
		for _, op := range t.Ops {
			if t.Outcome == history.Aborted && op.Kind == history.Write {
				lost[history.Op{Kind: history.Read, Key: op.Key, Value: op.Value}] = true
			}
		}
	}
	for i, t := range h.Txns {
		if t.Outcome == history.Aborted && len(t.Ops) > 0 && lost[t.Ops[0]] {
			h.Txns[i].Ops = slices.DeleteFunc(slices.Clone(t.Ops), func(op history.Op) bool { return op == t.Ops[0] })
		}
	}
}

type worker struct {
	*Load
	client *remote.Client
	log    *history.Client
	rng    *rand.Rand
	vars   []*stm.Var[history.Value]
}

func (l *Load) newWorker(c *remote.Client, seed uint64) *worker {
	w := &worker{Load: l, client: c, log: l.Recorder.Client(), rng: rand.New(rand.NewPCG(seed, 0))}
	for k := range history.Key(l.keys) {
		w.vars = append(w.vars, remote.Var[history.Value](c, l.Key(k)))
	}
	return w
}

func (w *worker) read(tx stm.Tx, k int) {
	value := w.vars[k].Get(tx)
	w.log.Read(history.Key(k), value)
	w.seen.Store(value, true)
}

func (w *worker) append(tx stm.Tx, k int) {
	w.read(tx, k)
	value := w.Reserve(1)
	w.vars[k].Set(tx, value)
	w.log.Write(history.Key(k), value)
}

var errOwn = errors.New("the block's own error")

// random runs one transaction, and reports whether it committed a write.
func (w *worker) random() (bool, error) {
	keys := w.rng.Perm(len(w.vars))[:1+w.rng.IntN(min(4, len(w.vars)))]
	kind, prefetch, writes := w.rng.IntN(20), w.rng.IntN(3) == 0, 1+w.rng.IntN(len(keys))
	label, run, timeout := "update", w.client.Atomically, Patience
	var options []stm.Option
	switch {
	case kind < 5:
		label, run, writes = "view", w.client.View, 0
	case kind == 5:
		timeout = time.Duration(w.rng.Int64N(int64(10 * time.Millisecond)))
	case w.Protocol == "mvtl" && kind%2 == 0:
		policy := catalog.Policies()[w.rng.IntN(len(catalog.Policies()))]
		// Some policies can starve on so few keys.
		label, options = policy.Name(), []stm.Option{stm.WithPolicy(policy), stm.WithMaxAttempts(5)}
	}
	committed, err := w.call(label, run, timeout, options, func(tx stm.Tx) error {
		for _, k := range keys {
			if prefetch {
				remote.Prefetch(tx, w.vars[k])
			}
		}
		for _, k := range keys[writes:] {
			w.read(tx, k)
		}
		for _, k := range keys[:writes] {
			w.append(tx, k)
		}
		switch kind {
		case 6, 7:
			return errOwn
		case 8, 9:
			mark := w.log.Mark()
			_ = tx.Try(func(tx stm.Tx) error {
				w.append(tx, keys[len(keys)-1])
				return errOwn
			})
			w.log.Undo(mark)
		}
		return nil
	})
	return committed && writes > 0, err
}

type runner func(context.Context, func(stm.Tx) error, ...stm.Option) error

func (w *worker) call(label string, run runner, timeout time.Duration, options []stm.Option, block func(stm.Tx) error) (committed bool, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	w.log.Call(label)
	err = run(ctx, func(tx stm.Tx) error {
		w.log.Attempt()
		return block(tx)
	}, options...)
	committed = err == nil
	if unknown, ok := errors.AsType[*remote.OutcomeUnknownError](err); ok {
		ctx, cancel := context.WithTimeout(context.Background(), Patience)
		defer cancel()
		committed, err = w.client.Outcome(ctx, unknown.ID)
	}
	switch {
	case committed:
		w.log.Return(history.Committed)
	case errors.Is(err, errOwn):
		w.log.Return(history.Failed)
	default:
		w.log.Return(history.Aborted)
		if gaveUp := errors.Is(err, stm.ErrConflict) || errors.Is(err, context.DeadlineExceeded) && timeout < Patience; !gaveUp {
			return false, err
		}
	}
	return committed, nil
}
