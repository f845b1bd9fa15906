package theorems

import (
	"math/rand/v2"
	"testing"

	"github.com/mvtl/mvtl/internal/check/schedule"
)

// Theorem 5: TO behaves as MVTO+. Every step has the model's result: the same
// values, aborts and commit times, and nothing blocks.
func TestTheorem5(t *testing.T) {
	for _, f := range floors {
		holds(t, "TO, "+f.String(), behavesAsMVTO("TO", f))
		holds(t, "Prio-normal, "+f.String(), behavesAsMVTO("Prio-normal", f))
	}
	for _, policy := range []string{"Ghostbuster", "Pref(-150)", "MVTIL-early(150)"} {
		fails(t, policy, behavesAsMVTO(policy, floorOff))
	}
}

func behavesAsMVTO(policy string, f floor) property {
	return func(rng *rand.Rand) error {
		w := newWorkload(rng, 10, f).under(policy)
		trace, err := w.play(f)
		if err != nil {
			return err
		}
		model := runMVTO(w)
		for i, want := range model {
			if got := trace[i]; got.Event != want.Event {
				return refuted(trace, "%v: got %v, but MVTO+ gives %v", got.Step, got.Result, want.Result)
			}
		}
		return testedIf(len(having(model, schedule.Aborted)) > 0)
	}
}
