package main

import (
	"context"
	"fmt"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

const openingBalance = 1000

type account = stm.Var[int64]

// A moveFunc is money.Move, or a dishonest one for the auditor to catch.
type moveFunc func(tx stm.Tx, from, to *account, amount int64) error

// A bank's accounts and cash always add up to what the accounts opened with.
type bank struct {
	rt       *stm.Runtime
	move     moveFunc
	accounts []*account
	cash     account // withdrawn, and not yet paid back in
}

// newBank gives the bank a runtime of its own, so that the statistics are
// those of one policy.
func newBank(policy policies.Policy, accounts int, move moveFunc) *bank {
	b := &bank{rt: stm.New(stm.WithDefaultPolicy(policy)), move: move}
	for range accounts {
		b.accounts = append(b.accounts, stm.NewVar[int64](openingBalance))
	}
	return b
}

// transfer returns money.ErrDeclined if from holds too little.
func (b *bank) transfer(ctx context.Context, from, to *account, amount int64) error {
	return b.rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
		return b.move(tx, from, to, amount)
	}, stm.WithName("transfer"))
}

// withdraw sleeps until from holds amount, and turns that much into cash.
func (b *bank) withdraw(ctx context.Context, from *account, amount int64) error {
	return b.rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
		tx.Check(from.Get(tx) >= amount)
		return b.move(tx, from, &b.cash, amount)
	}, stm.WithName("withdraw"))
}

// deposit pays all the cash into an account.
func (b *bank) deposit(ctx context.Context, to *account) error {
	return b.rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
		return b.move(tx, &b.cash, to, b.cash.Get(tx))
	}, stm.WithName("deposit"))
}

// audit checks the total at one instant, and holds up no transfer meanwhile.
func (b *bank) audit() error {
	return b.rt.View(func(tx stm.Tx) error {
		total := b.cash.Get(tx)
		for _, a := range b.accounts {
			total += a.Get(tx)
		}
		if want := int64(len(b.accounts)) * openingBalance; total != want {
			return fmt.Errorf("audit failed: the bank holds %d, and should hold %d", total, want)
		}
		return nil
	}, stm.WithName("audit"))
}
