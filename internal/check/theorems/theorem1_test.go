package theorems

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/internal/check/schedule"
	"github.com/mvtl/mvtl/internal/check/schedule/local"
)

// Theorem 1: whatever a policy answers, the history is serializable. With a
// floor it is strictly so. Played step by step, a hang shows at once.
func TestTheorem1(t *testing.T) {
	for _, width := range []struct {
		name string
		txns int
	}{{"short", 5}, {"long", 12}} {
		holds(t, width.name+", strictly serializable, floor on", safe(width.txns, floorOn, asRecorded))
		holds(t, width.name+", serializable, floor off", safe(width.txns, floorOff, withoutRealTime))
	}
	fails(t, "strictly serializable, floor off", safe(12, floorOff, asRecorded))
	fails(t, "a commit that is reported as an abort", safe(12, floorOff, withACommitDenied))
}

func asRecorded(history.History) {}

// withoutRealTime makes all calls overlap, so that any serial order will do.
func withoutRealTime(h history.History) {
	for i := range h.Txns {
		h.Txns[i].Call, h.Txns[i].Return = 0, 1
	}
}

func withACommitDenied(h history.History) {
	withoutRealTime(h)
	if i := slices.IndexFunc(h.Txns, func(t history.Txn) bool { return t.Outcome == history.Committed }); i >= 0 {
		h.Txns[i].Outcome = history.Aborted
	}
}

func safe(maxTxns int, f floor, adjust func(history.History)) property {
	return func(rng *rand.Rand) error {
		wilds, tame := newWilds(rng.Uint64(), 0), local.BuiltIn()
		isWild := map[string]bool{}
		w := newWorkload(rng, maxTxns, floorOff) // a floor must cope with a clock that goes back
		w = w.withAttempts(rng)
		trace, err := w.assign(func(txn string) string {
			switch isWild[txn] = rng.IntN(3) > 0; {
			case isWild[txn]:
				return oneOf(rng, wilds).Name()
			case !slices.ContainsFunc(w, func(s schedule.Step) bool { return s.Txn == txn && s.Op == schedule.Write }):
				return oneOf(rng, []string{"View", oneOf(rng, tame)})
			}
			return oneOf(rng, tame)
		}).audited().play(f, wilds...)
		if err != nil {
			return err
		}
		h := record(trace)
		adjust(h)
		if err := errors.Join(history.Check(h), history.CheckSerial(h)); err != nil {
			if _, ok := errors.AsType[*history.ViolationError](err); ok {
				return refuted(trace, "%v", err)
			}
			return err
		}
		return testedIf(slices.ContainsFunc(having(trace, schedule.Committed), func(e schedule.Event) bool { return isWild[e.Txn] }))
	}
}

// withAttempts gives each transaction up to three attempts. A new attempt goes
// on with the steps that are left, so the last step is repeated.
func (w workload) withAttempts(rng *rand.Rand) (longer workload) {
	const most = 3
	for _, s := range w {
		copies := 1
		switch s.Op {
		case schedule.Begin:
			s.Attempts = 1 + rng.IntN(most)
		case schedule.Commit, schedule.Fail:
			copies = most
		}
		longer = append(longer, slices.Repeat(workload{s}, copies)...)
	}
	return longer
}

var outcomes = map[schedule.Kind]history.Outcome{
	schedule.Committed: history.Committed, schedule.Failed: history.Failed,
	schedule.Aborted: history.Aborted, schedule.Canceled: history.Aborted,
}

// record returns the history of a trace.
func record(trace schedule.Trace) history.History {
	recorder := history.NewRecorder(make([]history.Value, len(keys)))
	clients := map[string]*history.Client{}
	for _, turn := range trace {
		for _, e := range turn.Events() {
			c, key := clients[e.Txn], history.Key(slices.Index(keys, e.Key))
			switch {
			case e.Op == schedule.Begin:
				c = recorder.Client()
				clients[e.Txn] = c
				c.Call(e.Txn + " " + e.Policy)
				c.Attempt()
			case e.Result.Kind == schedule.Restarted:
				c.Attempt()
			case e.Result.Ends():
				c.Return(outcomes[e.Result.Kind])
			case e.Result.Kind == schedule.Got:
				c.Read(key, history.Value(e.Result.Value))
			case e.Result.Kind == schedule.OK:
				c.Write(key, history.Value(e.Value))
			}
		}
	}
	return recorder.History()
}
