//go:build explore

package explore

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/stm"
)

// A client makes one thread's calls, and records every attempt.
type client struct {
	*world
	id      int
	txns    []history.Txn
	written history.Value // how many values it has made up
	reruns  []call        // the call of each attempt after a first

	filler stm.Var[int] // what pad reads
	handle txn.Handle   // of the last attempt
	took   shortcut     // in the last attempt
}

var errBlock, errCrash = errors.New("the block failed"), errors.New("the block panicked")

// backOff lets others run after a few attempts, as the engine does outside an
// exploration. After many it waits for an uneven number of steps, or two calls
// in lockstep could abort each other for ever.
func (c *client) backOff(attempts int) {
	const few, many, longest = 2, 8, 400
	if attempts >= many {
		for range rand.NewPCG(uint64(attempts), uint64(c.id)).Uint64() % longest {
			c.run.Yield()
			c.returns.Load()
		}
	}
	if attempts >= few {
		c.run.Yield()
	}
}

func (c *client) do(call call) {
	switch call.kind {
	case sweepCall:
		c.core().Sweep()
	case statsCall:
		c.readings = append(c.readings, c.rt.Stats().Commits)
	case cancelCall:
		c.ctx.cancel()
	case snapshotCall:
		c.snapshot(call)
	default:
		c.transact(call)
	}
}

// transact makes a call. Its start is odd and its return even, so they never tie.
func (c *client) transact(call call) {
	first, began := len(c.txns), 2*c.returns.Load()+1
	c.note("calls", call)
	begin := func() {
		c.txns = append(c.txns, history.Txn{Client: c.id, Label: call.name(), Call: began, Outcome: history.Aborted})
	}
	block := func(tx stm.Tx) error {
		if len(c.txns) > first {
			c.reruns = append(c.reruns, call)
			c.note("reruns", call)
		}
		c.backOff(len(c.txns) - first)
		begin()
		c.handle, c.took = txn.Handle(tx), 0
		return c.block(tx, call.ops)
	}

	var err error
	ctx, attempts := context.Background(), stm.Option{}
	switch call.limit {
	case onCancel:
		ctx = &c.ctx
	case onConflict:
		attempts = stm.WithMaxAttempts(1)
	case onSecondConflict:
		attempts = stm.WithMaxAttempts(2)
	}
	switch call.kind {
	case loadCall:
		begin()
		k := call.ops[0].key
		c.record(history.Read, k, c.vars[k].Load())
	case storeCall:
		begin()
		k := call.ops[0].key
		c.vars[k].Store(c.fresh(k))
	case viewCall:
		err = c.rt.ViewContext(ctx, block)
	case watchCall:
		var changed <-chan struct{}
		changed, err = c.rt.Watch(&c.watching, block)
		c.watches = append(c.watches, watched{changed, c.attempt().Ops})
	default:
		err = uncrashed(func() error { return c.rt.AtomicallyContext(ctx, block, stm.WithPolicy(call.policy), attempts) })
		c.observeCommit(err)
	}

	returned := 2 * c.returns.Add(1)
	c.note("returns from", call)
	for i := first; i < len(c.txns); i++ {
		c.txns[i].Return = returned
	}
	switch {
	case err == nil:
		c.attempt().Outcome = history.Committed
	case errors.Is(err, errBlock):
		c.attempt().Outcome = history.Failed
	case call.limit == onCancel && errors.Is(err, context.Canceled):
	case call.limit == onConflict && errors.Is(err, stm.ErrConflict):
	default:
		panic(err)
	}
}

// uncrashed turns the panic of crash into the error of fail.
func uncrashed(f func() error) (err error) {
	defer func() {
		switch p := recover(); p {
		case nil:
		case errCrash:
			err = errBlock
		default:
			panic(p)
		}
	}()
	return f()
}

// snapshot makes each read in a View of its own, after the call has returned.
// A write stands for a Store that the thread makes while the snapshot is open.
func (c *client) snapshot(call call) {
	c.note("calls", call)
	began := 2*c.returns.Load() + 1
	s := c.rt.NewSnapshot()
	defer s.Close()
	t := history.Txn{Client: c.id, Label: call.name(), Call: began, Return: 2 * c.returns.Add(1), Outcome: history.Committed, ReadsLater: true}
	for _, o := range call.ops {
		if o.kind == writeOp {
			c.transact(store(o.key))
			continue
		}
		c.txns = append(c.txns, t)
		must(s.View(func(tx stm.Tx) error { c.read(tx, o.key); return nil }))
		t, c.txns = *c.attempt(), c.txns[:len(c.txns)-1]
	}
	c.txns = append(c.txns, t)
}

func (c *client) block(tx stm.Tx, ops []op) error {
	for _, o := range ops {
		switch o.kind {
		case readOp:
			c.read(tx, o.key)
		case writeOp:
			c.vars[o.key].Set(tx, c.fresh(o.key))
		case awaitOp:
			tx.Check(c.read(tx, o.key) != 0)
		case eitherOp:
			must(tx.OrElse(
				func(tx stm.Tx) error { return c.block(tx, []op{await(o.key)}) },
				func(tx stm.Tx) error { return c.block(tx, []op{await(o.other)}) },
			))
		case stopOp:
			start := c.handle.Bookmark()
			if value := c.read(tx, o.key); value == 0 || value >= emptied {
				c.handle.StopAt(&c.gates[o.key], start)
				tx.Retry()
			}
		case awaitOrStopOp:
			must(tx.OrElse(
				func(tx stm.Tx) error { return c.block(tx, []op{await(o.key)}) },
				func(tx stm.Tx) error { return c.block(tx, []op{stop(o.other)}) },
			))
		case emptyOp:
			c.vars[o.key].Set(tx, c.freshFrom(emptied, o.key))
		case crashOp:
			c.observe()
			panic(errCrash)
		case failOp:
			c.observe()
			return errBlock
		case padOp:
			c.filler.Get(tx)
			c.handle.Pad()
		}
		c.observe()
	}
	return nil
}

func (c *client) read(tx stm.Tx, k variable) history.Value {
	value := c.vars[k].Get(tx)
	c.record(history.Read, k, value)
	return value
}

// fresh records a write of a new value, whose last digit names the thread.
func (c *client) fresh(k variable) history.Value { return c.freshFrom(0, k) }

// emptied is the least value that empty writes.
const emptied = 1_000_000

func (c *client) freshFrom(least history.Value, k variable) history.Value {
	c.written++
	value := least + 10*c.written + history.Value(c.id)
	c.record(history.Write, k, value)
	return value
}

func (c *client) attempt() *history.Txn { return &c.txns[len(c.txns)-1] }

func (c *client) record(kind history.OpKind, k variable, value history.Value) {
	t := c.attempt()
	if t.Ops == nil {
		t.Ops = make([]history.Op, 0, numVariables)
	}
	t.Ops = append(t.Ops, history.Op{Kind: kind, Key: history.Key(k), Value: value})
	if c.run.Tracing() {
		c.run.Note(fmt.Sprintf("%s %v = %d", [...]string{history.Read: "reads", history.Write: "sets"}[kind], k, value))
	}
}

func (c *client) note(verb string, call call) {
	if c.run.Tracing() {
		c.run.Note(verb + " " + call.String())
	}
}
