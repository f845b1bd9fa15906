package theorems

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mvtl/mvtl/internal/check/schedule"
	"github.com/mvtl/mvtl/internal/check/schedule/local"
)

// Theorem 3: a normal transaction never aborts a critical one. Nor does one
// under any other policy.
func TestTheorem3(t *testing.T) {
	const critical = "Prio-critical"
	normal := []string{"Prio-normal"}
	others := slices.DeleteFunc(local.BuiltIn(), func(name string) bool { return name == critical })
	for _, f := range floors {
		holds(t, "among normal ones, "+f.String(), onlyItsPeersAbort(critical, normal, f))
		holds(t, "among all policies, "+f.String(), onlyItsPeersAbort(critical, others, f))
	}
	fails(t, "Prio-normal", onlyItsPeersAbort("Prio-normal", normal, floorOff))
	fails(t, "Adaptive", onlyItsPeersAbort("Adaptive", normal, floorOn))
	fails(t, "Pessimistic among all policies", onlyItsPeersAbort("Pessimistic", others, floorOn))
}

// onlyItsPeersAbort runs one to three transactions under the favoured policy.
// One of them may abort only in a deadlock, while an older one of them waits.
func onlyItsPeersAbort(favoured string, others []string, f floor) property {
	return func(rng *rand.Rand) error {
		peers := map[string]bool{}
		for range 1 + rng.IntN(3) {
			peers[fmt.Sprint("T", rng.IntN(5))] = true
		}
		trace, err := newWorkload(rng, 8, f).assign(func(txn string) string {
			if peers[txn] {
				return favoured
			}
			return oneOf(rng, others)
		}).play(f)
		if err != nil {
			return err
		}

		var begun []string // peers, oldest first
		waiting, contended := map[string]bool{}, false
		for _, turn := range trace {
			if turn.Op == schedule.Begin && peers[turn.Txn] {
				begun = append(begun, turn.Txn)
			}
			waiting[turn.Txn] = true // it may have waited within the turn
			for _, e := range turn.Events() {
				if !peers[e.Txn] || e.Result.Kind != schedule.Aborted {
					continue
				}
				older := begun[:slices.Index(begun, e.Txn)]
				if e.Result.Cause != schedule.ByDeadlock || !slices.ContainsFunc(older, func(txn string) bool { return waiting[txn] }) {
					return refuted(trace, "%s %v, and not for an older %s transaction", e.Txn, e.Result, favoured)
				}
			}
			for _, e := range turn.Events() {
				waiting[e.Txn] = e.Result.Kind == schedule.Blocked
				contended = contended || peers[e.Txn] && waiting[e.Txn]
			}
		}
		return testedIf(contended)
	}
}
