package history

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// A simulation runs random transactions one at a time, and gives them calls and
// returns that overlap.
type simulation struct {
	txns, keys int
	overlap    int64   // how many neighbors a call may overlap on each side
	blind      bool    // whether to make blind writes
	stale      float64 // the chance that a read sees an older state: the only fault
}

func (s simulation) run(seed uint64) History {
	rng := rand.New(rand.NewPCG(seed, 0))
	h := History{Initial: make([]Value, s.keys)}
	states := [][]Value{h.Initial}
	fresh := Value(0)
	for now := range int64(s.txns) {
		t := Txn{Call: now - rng.Int64N(s.overlap+1), Return: now + rng.Int64N(s.overlap+1)}
		t.Outcome = []Outcome{Committed, Committed, Committed, Failed, Aborted}[rng.IntN(5)]
		state := slices.Clone(states[len(states)-1])
		for _, k := range rng.Perm(s.keys)[:1+rng.IntN(3)] {
			writes := rng.IntN(2) == 0
			if !writes || !s.blind || rng.IntN(2) == 0 {
				seen := state[k]
				if rng.Float64() < s.stale {
					seen = states[max(0, len(states)-2-rng.IntN(2))][k]
				}
				t.Ops = append(t.Ops, Op{Read, Key(k), seen})
			}
			if writes {
				fresh++
				state[k] = fresh
				t.Ops = append(t.Ops, Op{Write, Key(k), fresh})
			}
		}
		if t.Outcome == Committed {
			states = append(states, state)
		}
		h.Txns = append(h.Txns, t)
	}
	rng.Shuffle(len(h.Txns), func(i, j int) { h.Txns[i], h.Txns[j] = h.Txns[j], h.Txns[i] })
	return h
}

// search decides by CheckSerial alone what CheckStrictAttempts should: each
// aborted attempt is tried as a reader that never returns.
func search(h History) bool {
	for i, t := range h.Txns {
		if t.Outcome == Aborted {
			with := History{h.Initial, slices.Clone(h.Txns)}
			with.Txns[i].Outcome, with.Txns[i].Return = Failed, 1<<40
			if CheckSerial(with) != nil {
				return false
			}
		}
	}
	return CheckSerial(h) == nil
}

func TestCheckAgreesWithSearch(t *testing.T) {
	const seeds = 2000
	for _, blind := range []bool{false, true} {
		bad, missed := 0, 0
		for seed := range uint64(seeds) {
			h := simulation{txns: 10, keys: 3, overlap: int64(seed % 4), blind: blind, stale: 0.15}.run(seed)
			err := CheckStrictAttempts(h)
			if search(h) {
				require.NoError(t, Check(h), "seed %d", seed)
				require.NoError(t, err, "seed %d", seed)
				continue
			}
			bad++
			if err == nil {
				require.True(t, blind, "seed %d: missed without blind writes", seed)
				missed++
			}
		}
		require.InDelta(t, seeds/2, bad, seeds/4, "both verdicts must be common")
		require.Less(t, missed, bad/20)
	}
}

func TestLongHistory(t *testing.T) {
	h := simulation{txns: 50_000, keys: 8, overlap: 16, blind: true}.run(1)
	require.NoError(t, Check(h))
	require.NoError(t, CheckStrictAttempts(h))

	for outcome, want := range map[Outcome]Anomaly{Committed: Cycle, Aborted: BadSnapshot} {
		stale := Txn{Call: 40_000, Return: 40_001, Outcome: outcome, Ops: []Op{{Read, 5, 0}}}
		err := Check(History{h.Initial, append(slices.Clip(h.Txns), stale)})
		requireAnomaly(t, want, err)
		require.LessOrEqual(t, strings.Count(err.Error(), "\n"), 6, "the witness is short: %v", err)
	}
}

func BenchmarkCheck(b *testing.B) {
	for name, txns := range map[string]int{"10k": 10_000, "1M": 1_000_000} {
		b.Run(name, func(b *testing.B) {
			h := simulation{txns: txns, keys: 16, overlap: 16, blind: true}.run(1)
			for b.Loop() {
				require.NoError(b, Check(h))
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(txns), "ns/txn")
		})
	}
}
