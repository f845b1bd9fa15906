package policies_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
)

// answers is all that a policy says in an attempt that meets no other.
type answers struct {
	plan     policies.Plan
	read     policies.Read
	write    policies.Write
	commit   []policies.Write
	commitTS clock.Timestamp
	collect  bool
}

func interview(p policies.Policy, a policies.Attempt) answers {
	got := answers{plan: p.Begin(a)}
	a.Candidates = got.plan.Candidates
	got.read, got.write, got.commitTS, got.collect = p.ReadLocks(a), p.WriteLocks(a), p.CommitTS(a), p.CommitGC(a)
	for try := 0; !p.CommitLocks(a, try).Timestamps.Empty(); try++ {
		got.commit = append(got.commit, p.CommitLocks(a, try))
	}
	return got
}

func TestEachPolicyAnswersAsItsAlgorithmSays(t *testing.T) {
	type (
		plan  = policies.Plan
		read  = policies.Read
		write = policies.Write
	)
	const inf, wait, noWait, ifEmpty = clock.Infinity, policies.Wait, policies.NoWait, policies.WaitIfEmpty
	at, span := intervals.Point, intervals.Range
	all := span(0, inf)
	ordering := answers{plan{at(100), false}, read{100, 100, wait}, write{}, []write{{at(100), noWait}}, 100, false}

	for p, want := range map[policies.Policy]answers{
		policies.TO():                  ordering,
		policies.Prio(policies.Normal): ordering,
		policies.Ghostbuster():         {plan{at(100), false}, read{100, 100, wait}, write{}, []write{{at(100), wait}}, 100, true},
		policies.Pref(-10, 5): {
			plan{intervals.Points(90, 100, 105), false}, read{100, 105, wait}, write{},
			[]write{{at(100), noWait}, {at(90), noWait}, {at(105), noWait}}, 100, false,
		},
		policies.EpsilonClock(3):          {plan{span(97, 103), false}, read{103, 103, wait}, write{span(97, 103), wait}, nil, 97, true},
		policies.MVTIL(7, policies.Early): {plan{span(100, 107), false}, read{107, 107, ifEmpty}, write{span(100, 107), ifEmpty}, nil, 100, true},
		policies.MVTIL(7, policies.Late):  {plan{span(100, 107), false}, read{107, 107, ifEmpty}, write{span(100, 107), ifEmpty}, nil, 107, true},
		policies.Pessimistic():            {plan{all, false}, read{inf, inf, wait}, write{all, wait}, nil, 0, true},
		policies.Prio(policies.Critical):  {plan{all, true}, read{inf, inf, wait}, write{all, wait}, nil, 0, true},
		policies.Adaptive():               {plan{all, false}, read{inf, inf, wait}, write{}, []write{{all, wait}}, inf, true},
	} {
		require.Equal(t, want, interview(p, policies.Attempt{Now: 100}), p.Name())
	}
}

func TestWindowsSitAboveTheFloor(t *testing.T) {
	a := policies.Attempt{Now: 1000, Floor: 1000}
	require.Equal(t, intervals.Range(1000, 1006), policies.EpsilonClock(3).Begin(a).Candidates)
	require.Equal(t, intervals.Points(1000, 1007, 1010), policies.Pref(-3, -10).Begin(a).Candidates)

	a.Uncertainty = 50
	require.Equal(t, intervals.Range(1000, 1100), policies.EpsilonClock(3).Begin(a).Candidates)
}

func TestLateCommitsDoNotRunAwayFromTheClock(t *testing.T) {
	a := policies.Attempt{Now: 1, Floor: 1}
	for range 1000 {
		w := a.Window(0, time.Second)
		require.Greater(t, w.Hi, w.Lo)
		a.Now, a.Floor = a.Now.Add(time.Microsecond), w.Hi+1
	}
	require.Less(t, a.Floor, a.Now.Add(2*time.Second))
}

func TestPrefCopiesItsOffsets(t *testing.T) {
	offsets := []time.Duration{-1}
	p := policies.Pref(offsets...)
	offsets[0] = -2
	require.Equal(t, intervals.Range(9, 10), p.Begin(policies.Attempt{Now: 10}).Candidates)
}

func TestBadArgumentsAreRefusedAtOnce(t *testing.T) {
	for want, construct := range map[string]func(){
		"EpsilonClock's epsilon is -1ns; it must be from 0s to 1h0m0s":       func() { policies.EpsilonClock(-1) },
		"EpsilonClock's epsilon is 2h0m0s; it must be from 0s to 1h0m0s":     func() { policies.EpsilonClock(2 * time.Hour) },
		"MVTIL's delta is 0s; it must be from 1ns to 1h0m0s":                 func() { policies.MVTIL(0, policies.Early) },
		"MVTIL's pick is 2; it must be Early or Late":                        func() { policies.MVTIL(1, 2) },
		"Prio's priority is -1; it must be Normal or Critical":               func() { policies.Prio(-1) },
		"an offset of Pref is zero, which is the preferred timestamp itself": func() { policies.Pref(-1, 0) },
		"an offset of Pref is -2h0m0s; it must be from -1h0m0s to 1h0m0s":    func() { policies.Pref(-2 * time.Hour) },
		"Pref has 64 offsets; the limit is 63":                               func() { policies.Pref(slices.Repeat([]time.Duration{1}, 64)...) },
	} {
		require.PanicsWithValue(t, "policies: "+want, construct)
	}
}
