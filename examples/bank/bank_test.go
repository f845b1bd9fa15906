package main

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/examples/bank/money"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func TestTransferCannotOverdraw(t *testing.T) {
	b := newBank(policies.Adaptive(), 2, money.Move)
	from, to := b.accounts[0], b.accounts[1]
	require.ErrorIs(t, b.transfer(t.Context(), from, to, openingBalance+1), money.ErrDeclined)
	require.NoError(t, b.transfer(t.Context(), from, to, openingBalance))
	assert.Zero(t, from.Load())
	assert.EqualValues(t, 2*openingBalance, to.Load())
}

func TestWithdrawalWaitsForEnoughMoney(t *testing.T) {
	for _, policy := range allPolicies {
		t.Run(policy.Name(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := newBank(policy, 2, money.Move)
				own, other := b.accounts[0], b.accounts[1]
				done := make(chan error, 1)
				go func() { done <- b.withdraw(t.Context(), own, openingBalance+2) }()

				for range 2 {
					synctest.Wait()
					require.Empty(t, done)
					require.NoError(t, b.transfer(t.Context(), other, own, 1))
				}
				require.NoError(t, <-done)
				assert.Zero(t, own.Load())
				assert.EqualValues(t, openingBalance+2, b.cash.Load())
				assert.NoError(t, b.audit())
			})
		})
	}
}

func TestSimulationKeepsTheTotal(t *testing.T) {
	for _, policy := range allPolicies {
		t.Run(policy.Name(), func(t *testing.T) {
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			var moves atomic.Int64
			b := newBank(policy, 4, func(tx stm.Tx, from, to *account, amount int64) error {
				tx.OnCommit(func() {
					if moves.Add(1) == 2000 {
						stop()
					}
				})
				return money.Move(tx, from, to, amount)
			})
			require.NoError(t, b.simulate(ctx, 4))
			require.NoError(t, b.audit())

			by := b.rt.Stats().ByName
			assert.EqualValues(t, moves.Load(), by["transfer"].Commits+by["withdraw"].Commits+by["deposit"].Commits)
			for _, a := range b.accounts {
				assert.GreaterOrEqual(t, a.Load(), int64(0))
			}
		})
	}
}
