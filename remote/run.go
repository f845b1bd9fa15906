package remote

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/trace"
	"time"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

// Atomically is [stm.AtomicallyContext] on the cluster. When it returns nil, the
// commit is durable. After any error but [ErrOutcomeUnknown], nothing is written.
//
// While a partition that it needs has no leader, it waits, until ctx ends.
// [stm.WithPolicy] needs the protocol mvtl, whose default is MVTIL.
func (c *Client) Atomically(ctx context.Context, fn func(stm.Tx) error, opts ...stm.Option) error {
	return c.run(ctx, fn, false, opts)
}

// View is [stm.ViewContext] on the cluster. Unlike a local one, it may wait for
// a writer and may be rerun.
func (c *Client) View(ctx context.Context, fn func(stm.Tx) error, opts ...stm.Option) error {
	return c.run(ctx, fn, true, opts)
}

// A call is a transaction, across its attempts.
type call struct {
	client  *Client
	ctx     context.Context
	options txn.Options
	next    protocol.Begin
	turn    turn

	conflicts int // in all
	overruns  int // attempts in a row that outlasted the cluster's limit
}

func (c *Client) run(ctx context.Context, fn func(stm.Tx) error, readOnly bool, opts []stm.Option) error {
	need(ctx != nil, "a transaction", "context")
	need(fn != nil, "a transaction", "block")
	t := &call{client: c, ctx: ctx}
	for i := range opts {
		t.options.Add((*txn.Option)(&opts[i]))
	}
	if t.options.Name != "" {
		defer trace.StartRegion(ctx, "remote "+t.options.Name).End()
	}
	t.next = protocol.Begin{Policy: t.options.Policy, ReadOnly: readOnly}
	defer t.turn.end()
	for {
		a, err := t.begin()
		if err != nil {
			return t.explain(err)
		}
		if stands, err := txn.RunHosted(ctx, a, readOnly, txn.AsBlock(fn)); stands {
			return err
		}
		if a.ending == txn.Retried {
			err = t.awaitChange(a)
		} else {
			err = t.regroup(a, time.Since(a.began))
		}
		if err != nil {
			return t.explain(err)
		}
	}
}

func (t *call) begin() (*attempt, error) {
	if t.client.closed.Load() {
		return nil, ErrClosed
	}
	if t.ctx.Err() != nil {
		return nil, t.ctx.Err()
	}
	if t.next.ID = t.client.base.NewID(t.next.Previous); t.next.Age == 0 {
		t.next.Age, t.turn = t.next.ID.Born, turn{client: t.client.base, caller: t.next.ID}
	}
	if err := t.turn.await(t.ctx, t.next.ID); err != nil {
		return nil, err
	}
	remote, err := t.client.driver.Begin(t.ctx, t.next)
	return &attempt{client: t.client, ctx: t.ctx, remote: remote, began: time.Now(), turn: &t.turn}, err
}

func (t *call) explain(err error) error {
	if unknown, ok := errors.AsType[*protocol.UnknownError](err); ok {
		id := outcomeID{t.client.base.Cluster().Id, uint16(unknown.Home), unknown.ID}
		return &OutcomeUnknownError{ID: id.String(), cause: unknown.Cause.Error()}
	}
	switch {
	case err == t.ctx.Err(): //nolint:errorlint // a bare context error stays bare, as in process
		return err
	case t.options.Name != "":
		return fmt.Errorf("remote: %s: %w", t.options.Name, err)
	}
	return fmt.Errorf("remote: %w", err)
}

// awaitChange sleeps until something that the attempt read has changed.
func (t *call) awaitChange(a *attempt) error {
	t.next.Conflicts, t.overruns = 0, 0
	t.turn.end()
	for {
		calls := a.watches()
		if len(calls) == 0 && t.ctx.Done() == nil {
			panic("remote: Retry before reading any Var: nothing could wake the transaction")
		}
		// A watch that is lost with its leader says nothing, and is made again.
		reply, err := t.client.base.First(t.ctx, calls...)
		if t.next.Previous = reply; link.Code(err) != wire.Code_LOST {
			return err
		}
	}
}

// regroup prepares for another attempt, or returns why there will be none.
func (t *call) regroup(a *attempt, took time.Duration) error {
	reply, limit := a.reply(), t.client.base.TransactionTimeout()
	if reply == nil || reply.Code == wire.Code_REFUSED {
		return a.err
	}
	// One overrun may be a fail-over's doing.
	if reply.Code != wire.Code_EXPIRED || took < limit {
		t.overruns = 0
	} else if t.overruns++; t.overruns == 2 {
		return fmt.Errorf("the transaction keeps running for longer than the cluster's transaction_timeout of %v", limit)
	}
	if reply.Code == wire.Code_CONFLICT {
		if t.conflicts++; t.conflicts == t.options.MaxAttempts {
			return fmt.Errorf("%w: gave up after attempt %d: %s", stm.ErrConflict, t.conflicts, reply.Detail)
		}
	}
	t.next.Previous = reply
	t.next.Conflicts++
	t.turn.lost(a, t.next.ID, t.next.Conflicts)
	t.backOff(took)
	return nil
}

// backOff is for the conflicts that not even a firm turn has ended. It waits for a
// random time that grows with them, and with what an attempt takes, since that
// is about how long its rival needs.
func (t *call) backOff(took time.Duration) {
	const shortest, longest = 100 * time.Microsecond, 100 * time.Millisecond
	if n := t.next.Conflicts - turnAfter; n > 1 {
		select {
		case <-time.After(rand.N(min(max(min(took, longest)/4, shortest)<<min(n-2, 10), longest))):
		case <-t.ctx.Done():
		}
	}
}
