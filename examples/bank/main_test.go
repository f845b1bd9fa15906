package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/examples/bank/money"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/stm"
)

func command(move moveFunc, args string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = run(strings.Fields(args), &out, &errs, move)
	return status, out.String(), errs.String()
}

// The catalog is the reference, so that a new built-in policy is not left out.
func TestTableHasEveryPolicy(t *testing.T) {
	status, stdout, stderr := command(money.Move, "-duration 5ms")
	require.Zero(t, status, stderr)
	for _, policy := range catalog.Policies() {
		assert.Regexp(t, `(?m)^`+policy.Name()+`( +[0-9.]+){6}$`, stdout)
	}
	assert.Contains(t, stdout, "Every audit found a total of 256000.")
}

func TestFlagsChooseTheRun(t *testing.T) {
	status, stdout, stderr := command(money.Move, "-policy to,PESSIMISTIC -accounts 2 -workers 3 -duration 5ms")
	require.Zero(t, status, stderr)
	assert.Contains(t, stdout, "accounts: 2, workers: 3, time per policy: 5ms")
	assert.Regexp(t, `audits\nTO .*\nPessimistic .*\n\nEvery audit found a total of 2000`, stdout)
}

func TestChangedTotalFailsTheRun(t *testing.T) {
	for name, slip := range map[string]int64{"lost": -1, "made": +1} {
		t.Run(name, func(t *testing.T) {
			faulty := func(tx stm.Tx, from, to *account, amount int64) error {
				err := money.Move(tx, from, to, amount)
				to.Set(tx, to.Get(tx)+slip)
				return err
			}
			// Only the auditor can end this run in time.
			status, stdout, stderr := command(faulty, "-duration 1h")
			assert.Equal(t, 1, status)
			assert.Regexp(t, `^bank: Adaptive: audit failed: the bank holds \d+, and should hold 256000`, stderr)
			assert.NotContains(t, stdout, "Every audit")
		})
	}
}

func TestBadFlags(t *testing.T) {
	for args, want := range map[string]string{
		"-policy fifo":       `-policy: unknown policy "fifo": choose from Adaptive, TO,`,
		"-policy to,":        `-policy: unknown policy ""`,
		"-accounts 1":        "-accounts is 1; it must be from 2 to",
		"-accounts 99999999": "-accounts is 99999999; it must be from 2 to",
		"-accounts many":     `invalid value "many" for flag -accounts`,
		"-workers 0":         "-workers is 0; it must be from 1 to",
		"-workers 999999":    "-workers is 999999; it must be from 1 to",
		"-duration 0s":       "-duration is 0s; it must be positive",
		"-duration 5":        `-duration is "5"; it must be a number with a unit`,
		"-speed 3":           "flag provided but not defined: -speed",
		"adaptive":           `unexpected argument "adaptive"`,
	} {
		status, stdout, stderr := command(money.Move, args)
		assert.Equal(t, 2, status, args)
		assert.Empty(t, stdout, args)
		assert.Contains(t, stderr, want, args)
	}
}

func TestHelpListsThePolicies(t *testing.T) {
	status, stdout, _ := command(money.Move, "-h")
	assert.Zero(t, status)
	assert.Contains(t, stdout, "Ghostbuster")
}
