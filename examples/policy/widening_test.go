package main

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func TestNoUpdateIsLostBesideOtherPolicies(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, 2000))
	assert.Regexp(t, `Widening +4000 `, out.String())
	assert.Contains(t, out.String(), "The counter is 12000 after 12000 commits.")
}

// writeBehind reads a variable, sets the clock back by lag, and writes the
// variable under policy. The write must find a timestamp above the read. A
// manual clock in a runtime without floors makes such a schedule exact.
func writeBehind(t *testing.T, policy policies.Policy, lag time.Duration) (aborts int, err error) {
	t.Helper()
	const start = clock.Timestamp(time.Second)
	manual := clock.NewManual(start)
	rt := stm.New(stm.WithClock(manual), stm.WithoutFloor())
	var v stm.Var[int]
	require.NoError(t, rt.Atomically(func(tx stm.Tx) error {
		v.Get(tx)
		return nil
	}, stm.WithPolicy(policies.TO())))

	manual.Set(start.Add(-lag))
	err = rt.Atomically(func(tx stm.Tx) error {
		v.Set(tx, 1)
		return nil
	}, stm.WithPolicy(policy), stm.WithMaxAttempts(10))
	return int(rt.Stats().Aborts.Total()), err
}

func TestWindowWidensUntilItPassesTheReader(t *testing.T) {
	const us = time.Microsecond
	for lag, want := range map[time.Duration]int{5 * us: 0, 15 * us: 1, 35 * us: 2, 75 * us: 3, 5000 * us: patience} {
		aborts, err := writeBehind(t, widening{first: 10 * us}, lag)
		require.NoError(t, err, lag)
		assert.Equal(t, want, aborts, lag)

		_, err = writeBehind(t, policies.TO(), lag)
		assert.ErrorIs(t, err, stm.ErrConflict, "TO has only the one timestamp")
	}
}
