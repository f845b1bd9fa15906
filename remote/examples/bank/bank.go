package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/examples/bank/money"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
)

const (
	openingBalance = 1000
	maxTransfer    = 100
	auditPause     = 100 * time.Millisecond
)

// A moveFunc is money.Move, or a dishonest one for the auditor to catch.
type moveFunc func(tx stm.Tx, from, to *stm.Var[int64], amount int64) error

type bank struct {
	client   *remote.Client
	move     moveFunc
	accounts []*stm.Var[int64]

	transfers, declined, audits atomic.Int64
}

func openBank(ctx context.Context, client *remote.Client, accounts int, move moveFunc) (*bank, error) {
	b := &bank{client: client, move: move}
	for i := range accounts {
		b.accounts = append(b.accounts, remote.Var[int64](client, fmt.Sprintf("bank/%d", i)))
	}
	return b, client.Atomically(ctx, func(tx stm.Tx) error {
		for _, account := range b.accounts {
			account.Set(tx, openingBalance)
		}
		return nil
	})
}

func (b *bank) total() int64 { return int64(len(b.accounts)) * openingBalance }

// simulate lets each transaction finish. Ending a context in the middle of a
// commit could leave its outcome unknown.
func (b *bank) simulate(ctx context.Context, workers int, duration time.Duration) error {
	g, ctx := errgroup.WithContext(ctx)
	deadline := time.Now().Add(duration)
	repeat := func(step func(context.Context) error) {
		g.Go(func() (err error) {
			for err = step(ctx); err == nil && time.Now().Before(deadline); {
				err = step(ctx)
			}
			return err
		})
	}
	for range workers {
		repeat(b.transfer)
	}
	repeat(func(ctx context.Context) error {
		time.Sleep(auditPause)
		return b.audit(ctx)
	})
	if err := g.Wait(); err != nil {
		return err
	}
	return b.audit(context.WithoutCancel(ctx))
}

func (b *bank) transfer(ctx context.Context) error {
	n := len(b.accounts)
	from := rand.N(n)
	to, amount := (from+1+rand.N(n-1))%n, 1+rand.Int64N(maxTransfer)
	err := b.client.Atomically(ctx, func(tx stm.Tx) error {
		return b.move(tx, b.accounts[from], b.accounts[to], amount)
	})
	switch {
	case err == nil:
		b.transfers.Add(1)
	case errors.Is(err, money.ErrDeclined):
		b.declined.Add(1)
		return nil
	}
	return err
}

func (b *bank) audit(ctx context.Context) error {
	return b.client.View(ctx, func(tx stm.Tx) error {
		remote.Prefetch(tx, b.accounts...)
		var total int64
		for _, account := range b.accounts {
			total += account.Get(tx)
		}
		if total != b.total() {
			return fmt.Errorf("audit failed: the bank holds %d, and should hold %d", total, b.total())
		}
		tx.OnCommit(func() { b.audits.Add(1) })
		return nil
	})
}
