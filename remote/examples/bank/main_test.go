package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/examples/bank/money"
	"github.com/mvtl/mvtl/stm"
)

func TestTheTotalNeverChanges(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), strings.Fields("-accounts 20 -workers 4 -duration 200ms"), &out, money.Move))
	assert.Contains(t, out.String(), "each found all 20000")
}

func TestTheAuditorCatchesLostMoney(t *testing.T) {
	skim := func(tx stm.Tx, from, _ *stm.Var[int64], amount int64) error {
		from.Set(tx, from.Get(tx)-amount)
		return nil
	}
	err := run(t.Context(), strings.Fields("-accounts 20 -workers 4 -duration 200ms"), new(strings.Builder), skim)
	assert.ErrorContains(t, err, "audit failed")
}

func TestBadFlags(t *testing.T) {
	for args, want := range map[string]string{
		"-accounts 1":                     "2 to 10000 accounts",
		"-protocol paxos":                 `unknown protocol "paxos"`,
		"-addr 127.0.0.1:1 -protocol gmu": "does not go with -addr",
		"extra":                           `unexpected argument "extra"`,
	} {
		assert.ErrorContains(t, run(t.Context(), strings.Fields(args), new(strings.Builder), money.Move), want)
	}
}
