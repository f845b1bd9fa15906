package theorems

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/internal/check/schedule"
)

// Theorem 6: Pessimistic behaves as two-phase locking.
func TestTheorem6(t *testing.T) {
	for _, f := range floors {
		holds(t, "Pessimistic, "+f.String(), behavesAsTwoPhase("Pessimistic", f))
		holds(t, "Prio-critical, "+f.String(), behavesAsTwoPhase("Prio-critical", f))
	}
	for _, policy := range []string{"TO", "Adaptive", "EpsilonClock(150)", "MVTIL-early(500)"} {
		fails(t, policy, behavesAsTwoPhase(policy, floorOff))
	}
}

func behavesAsTwoPhase(policy string, f floor) property {
	return func(rng *rand.Rand) error {
		trace, err := newWorkload(rng, 10, f).under(policy).audited().play(f)
		if err != nil {
			return err
		}
		if err := checkTwoPhase(trace); err != nil {
			return refuted(trace, "%v", err)
		}
		return testedIf(len(having(trace, schedule.Aborted)) > 0)
	}
}

// The model allows some freedom, so each of its limits is tried.
func TestTwoPhaseModelRejects(t *testing.T) {
	turn := func(txn string, op schedule.Op, key string, kind schedule.Kind) schedule.Turn {
		step := schedule.Step{Txn: txn, Op: op, Key: key, Value: 1}
		return schedule.Turn{Event: schedule.Event{Step: step, Result: schedule.Result{Kind: kind}}}
	}
	const read, write = schedule.Read, schedule.Write
	oldWaits := turn("Old", write, "Y", schedule.Blocked)
	for want, ending := range map[string]schedule.Trace{
		"goes through the lock of Old": {turn("Young", read, "X", schedule.Got)},
		"Young waits, but for nobody":  {turn("Young", read, "Z", schedule.Blocked)},
		"Young aborts, but":            {turn("Young", read, "X", schedule.Aborted)},
		"Old aborts, but":              {turn("Young", read, "X", schedule.Blocked), turn("Old", write, "Y", schedule.Aborted)},
		"for nobody who is running":    {oldWaits, turn("Young", read, "X", schedule.Blocked)},
		"Old waits, but for nobody":    {oldWaits, turn("Young", schedule.Commit, "", schedule.Committed)},
		"gets 0, want 1":               {turn("Old", read, "X", schedule.Got)},
		"got aborted, want committed":  {turn("Old", schedule.Commit, "", schedule.Aborted)},
	} {
		trace := append(schedule.Trace{
			turn("Old", schedule.Begin, "", schedule.OK), turn("Young", schedule.Begin, "", schedule.OK),
			turn("Old", write, "X", schedule.OK), turn("Young", write, "Y", schedule.OK),
		}, ending...)
		assert.ErrorContains(t, checkTwoPhase(trace), want)
	}
}
