package theorems

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mvtl/mvtl/internal/check/schedule"
)

// Theorem 2(a): if every alternative is earlier than the preferred timestamp, a
// workload with no abort under MVTO+ has none under Pref.
func TestTheorem2a(t *testing.T) {
	for _, f := range floors {
		holds(t, "earlier alternatives, "+f.String(), commitsWhatMVTODoes(randomPref(-1), f))
	}
	fails(t, "later alternatives", commitsWhatMVTODoes(randomPref(+1), floorOff))
	fails(t, "Adaptive", commitsWhatMVTODoes(func(*rand.Rand) string { return "Adaptive" }, floorOff))
}

// Theorem 2(b): the converse is false. Some workloads abort only under MVTO+.
func TestTheorem2b(t *testing.T) {
	holds(t, "TO aborts where MVTO+ does", abortsWhereMVTODoes(func(*rand.Rand) string { return "TO" }))
	fails(t, "Pref aborts where MVTO+ does", abortsWhereMVTODoes(randomPref(-1)))
}

// randomPref gives offsets of that sign. None is a multiple of the spacing,
// since the paper has no two transactions share a timestamp.
func randomPref(sign int) func(*rand.Rand) string {
	return func(rng *rand.Rand) string {
		offsets := make([]string, 1+rng.IntN(3))
		for i := range offsets {
			offsets[i] = fmt.Sprint(sign * (spacing*rng.IntN(4) + 10 + rng.IntN(spacing-20)))
		}
		return "Pref(" + strings.Join(offsets, ",") + ")"
	}
}

func commitsWhatMVTODoes(policy func(*rand.Rand) string, f floor) property {
	return func(rng *rand.Rand) error {
		w := newWorkload(rng, 6, f).under(policy(rng))
		model := runMVTO(w)
		if len(having(model, schedule.Aborted)) > 0 {
			return errVacuous
		}
		trace, err := w.play(f)
		if err != nil {
			return err
		}
		if aborts := having(trace, schedule.Aborted); len(aborts) > 0 {
			return refuted(trace, "%s aborts, and nothing does under MVTO+", aborts[0].Txn)
		}
		// The proof shows more: that every read has the same value.
		for i, want := range model {
			if got := trace[i]; got.Result.Kind != want.Result.Kind || got.Result.Value != want.Result.Value {
				return refuted(trace, "%v: got %v, but MVTO+ gives %v", got.Step, got.Result, want.Result)
			}
		}
		return nil
	}
}

func abortsWhereMVTODoes(policy func(*rand.Rand) string) property {
	return func(rng *rand.Rand) error {
		w := newWorkload(rng, 6, floorOff).under(policy(rng))
		if len(having(runMVTO(w), schedule.Aborted)) == 0 {
			return errVacuous
		}
		trace, err := w.play(floorOff)
		if err == nil && len(having(trace, schedule.Aborted)) == 0 {
			return refuted(trace, "nothing aborts, and something does under MVTO+")
		}
		return err
	}
}
