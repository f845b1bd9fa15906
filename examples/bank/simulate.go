package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/examples/bank/money"
)

const (
	maxTransfer = 100
	withdrawal  = 100
	auditPause  = time.Millisecond
)

// simulate runs the workers, a customer and an auditor until ctx ends or an
// audit fails.
func (b *bank) simulate(ctx context.Context, workers int) error {
	g, ctx := errgroup.WithContext(ctx)
	for range workers {
		g.Go(func() error { return b.worker(ctx) })
	}
	g.Go(func() error { return b.customer(ctx) })
	g.Go(func() error { return b.auditor(ctx) })
	return g.Wait()
}

// worker transfers random amounts between random accounts.
func (b *bank) worker(ctx context.Context) error {
	n := len(b.accounts)
	for {
		from := rand.N(n)
		to := (from + 1 + rand.N(n-1)) % n
		err := b.transfer(ctx, b.accounts[from], b.accounts[to], 1+rand.Int64N(maxTransfer))
		if err != nil && !errors.Is(err, money.ErrDeclined) {
			return unlessStopped(ctx, err)
		}
	}
}

// customer spends from the first account. It soon runs dry, and from then on
// each withdrawal waits for the workers to pay enough in.
func (b *bank) customer(ctx context.Context) error {
	own, others := b.accounts[0], b.accounts[1:]
	for {
		if err := b.withdraw(ctx, own, withdrawal); err != nil {
			return unlessStopped(ctx, err)
		}
		if err := b.deposit(ctx, others[rand.N(len(others))]); err != nil {
			return unlessStopped(ctx, err)
		}
	}
}

func (b *bank) auditor(ctx context.Context) error {
	for {
		if err := b.audit(); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(auditPause):
		}
	}
}

// unlessStopped drops an error that only says that ctx has ended.
func unlessStopped(ctx context.Context, err error) error {
	if errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}
