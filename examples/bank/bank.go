package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

const openingBalance = 1000

var errDeclined = errors.New("not enough money")

type account = stm.Var[int64]

// A moveFunc moves money as one step of a transaction.
type moveFunc func(tx stm.Tx, from, to *account, amount int64) error

// move is the honest moveFunc.
func move(tx stm.Tx, from, to *account, amount int64) error {
	balance := from.Get(tx)
	if balance < amount {
		return errDeclined
	}
	from.Set(tx, balance-amount)
	to.Set(tx, to.Get(tx)+amount)
	return nil
}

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

// transfer returns errDeclined if from holds too little.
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
