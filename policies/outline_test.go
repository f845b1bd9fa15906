package policies_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/policies"
)

// span returns a duration from a nanosecond to about half an hour, of any magnitude.
func span(random *rand.Rand) time.Duration {
	return 1 + time.Duration(random.Int64N(1<<random.IntN(42)))
}

func randomAttempt(random *rand.Rand) policies.Attempt {
	now := clock.Timestamp(span(random)).Add(2 * time.Hour)
	floors := []clock.Timestamp{clock.Zero, now, now + 1, now.Add(span(random)), now.Add(-span(random))}
	return policies.Attempt{
		Now: now, Floor: floors[random.IntN(len(floors))],
		Uncertainty: span(random) - 1, Conflicts: random.IntN(100),
	}
}

func randomPolicies(random *rand.Rand) []policies.Policy {
	offsets := make([]time.Duration, 1+random.IntN(10))
	for i := range offsets {
		offsets[i] = span(random) * time.Duration(1-2*random.IntN(2))
	}
	return append(catalog.Policies(), policies.Pref(offsets...), policies.EpsilonClock(span(random)-1),
		policies.MVTIL(span(random), policies.Early), policies.MVTIL(span(random), policies.Late))
}

func TestEachOutlineAgreesWithItsPolicysAnswers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 500 {
		a := randomAttempt(random)
		for _, p := range randomPolicies(random) {
			require.Implements(t, (*policies.Outliner)(nil), p)
			candidates, pick, habits := p.(policies.Outliner).Outline(a.Now, a.Floor, a.Uncertainty, a.Conflicts)
			got := interview(p, a)

			writes := got.write.Timestamps
			if !habits.Eager && len(got.commit) > 0 {
				writes = got.commit[0].Timestamps
			}
			below := candidates.Max()
			if p.Name() == "Pref" {
				below = pick
			}
			for claim, holds := range map[string]bool{
				"candidates":       candidates.Equal(got.plan.Candidates),
				"pick":             pick == got.commitTS && candidates.Contains(pick),
				"Critical":         habits.Critical == got.plan.Critical,
				"Collects":         habits.Collects == got.collect,
				"Eager":            habits.Eager == got.write.Timestamps.Equal(candidates),
				"not Eager":        habits.Eager || got.write.Timestamps.Empty(),
				"locks its pick":   writes.Contains(pick),
				"reads to its end": got.read.UpTo == candidates.Max() && got.read.Below == below,
			} {
				if !holds {
					t.Fatalf("%s, %s: on %+v it outlines %v, %v, %+v and answers %+v", p.Name(), claim, a, candidates, pick, habits, got)
				}
			}
		}
	}
}

func TestEmbeddingAPolicyDoesNotInheritItsOutline(t *testing.T) {
	for _, p := range catalog.Policies() {
		require.NotImplements(t, (*policies.Outliner)(nil), struct{ policies.Policy }{p}, p.Name())
	}
}
