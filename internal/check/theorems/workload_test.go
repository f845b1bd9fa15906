package theorems

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/schedule"
	"github.com/mvtl/mvtl/internal/check/schedule/local"
	"github.com/mvtl/mvtl/policies"
)

var (
	firstSeed = flag.Uint64("theorems.seed", 1, "seed of the first workload")
	scale     = flag.Int("theorems.scale", 1, "multiplies the number of workloads")
)

const workloads = 300 // for each property, at scale 1

// A property checks one workload, which it draws from rng. It returns an error
// made by refuted if the claim is false. Any other error is a broken run.
type property func(rng *rand.Rand) error

var (
	errRefuted = errors.New("refuted")
	errVacuous = errors.New("the workload does not put the claim to the test")
)

func refuted(trace schedule.Trace, format string, args ...any) error {
	return fmt.Errorf("%w: %s\n\n%v", errRefuted, fmt.Sprintf(format, args...), trace)
}

func newRand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// holds checks p on every workload, of which a twentieth must not be vacuous.
func holds(t *testing.T, name string, p property) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			total, tested := workloads**scale, 0
			for i := range uint64(total) {
				switch err := p(newRand(*firstSeed + i)); {
				case err == nil:
					tested++
				case !errors.Is(err, errVacuous):
					t.Fatalf("-theorems.seed=%d: %v", *firstSeed+i, err)
				}
			}
			t.Logf("%d of %d workloads put it to the test", tested, total)
			if tested < total/20 {
				t.Error("that is too few")
			}
		})
	})
}

// fails is a control: some workload must refute p.
func fails(t *testing.T, name string, p property) {
	t.Helper()
	t.Run("control: "+name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			for i := range uint64(20 * workloads) {
				switch err := p(newRand(*firstSeed + i)); {
				case errors.Is(err, errRefuted):
					t.Logf("refuted by workload %d", i+1)
					return
				case err != nil && !errors.Is(err, errVacuous):
					t.Fatalf("-theorems.seed=%d: %v", *firstSeed+i, err)
				}
			}
			t.Error("no workload refutes it")
		})
	})
}

// A floor says whether a runtime has one.
type floor bool

const floorOn, floorOff floor = true, false

var floors = []floor{floorOff, floorOn}

func (f floor) String() string {
	if f {
		return "floor on"
	}
	return "floor off"
}

// A workload is transactions T0, T1, ..., interleaved. They begin in that
// order, and each write has a value of its own.
type workload []schedule.Step

var keys = []string{"X", "Y", "Z", "W"}

// Transactions begin a multiple of spacing after epoch. That is far enough from
// zero for any window, and too soon for a runtime with no floor to purge.
const epoch, spacing = 100_000, 100

// newWorkload returns up to maxTxns transactions with distinct timestamps.
// Without a floor, half the workloads have them out of order.
func newWorkload(rng *rand.Rand, maxTxns int, f floor) workload {
	n := 2 + rng.IntN(maxTxns-1)
	ranks := rng.Perm(n)
	if f == floorOn || rng.IntN(2) == 0 {
		slices.Sort(ranks)
	}
	programs := newPrograms(rng, n)
	for i, p := range programs {
		p[0].At = clock.Timestamp(epoch + spacing*ranks[i])
	}
	return interleave(rng, programs, 2+rng.IntN(4))
}

// newPrograms returns the steps of n transactions. Most end in a commit.
func newPrograms(rng *rand.Rand, n int) []workload {
	programs, used := make([]workload, n), keys[:2+rng.IntN(len(keys)-1)]
	for i := range programs {
		name := fmt.Sprint("T", i)
		p := workload{{Txn: name, Op: schedule.Begin}}
		for j := range 1 + rng.IntN(4) {
			s := schedule.Step{Txn: name, Op: schedule.Read, Key: oneOf(rng, used)}
			if rng.IntN(2) == 0 {
				s.Op, s.Value = schedule.Write, 10*(i+1)+j
			}
			p = append(p, s)
		}
		end := schedule.Commit
		if rng.IntN(6) == 0 {
			end = oneOf(rng, []schedule.Op{schedule.Fail, schedule.Cancel})
		}
		programs[i] = append(p, schedule.Step{Txn: name, Op: end})
	}
	return programs
}

// interleave merges programs, with at most width of them under way at once.
func interleave(rng *rand.Rand, programs []workload, width int) (w workload) {
	var open []workload
	for len(open)+len(programs) > 0 {
		i := rng.IntN(width)
		if i >= len(open) {
			if len(programs) == 0 {
				continue
			}
			i, open, programs = len(open), append(open, programs[0]), programs[1:]
		}
		w, open[i] = append(w, open[i][0]), open[i][1:]
		if len(open[i]) == 0 {
			open = slices.Delete(open, i, i+1)
		}
	}
	return w
}

func oneOf[T any](rng *rand.Rand, choices []T) T { return choices[rng.IntN(len(choices))] }

// under returns w with one policy for all its transactions.
func (w workload) under(policy string) workload {
	return w.assign(func(string) string { return policy })
}

func (w workload) assign(policyOf func(txn string) string) workload {
	w = slices.Clone(w)
	for i, s := range w {
		if s.Op == schedule.Begin {
			w[i].Policy = policyOf(s.Txn)
		}
	}
	return w
}

// audited returns w followed by a View of every key.
func (w workload) audited() workload {
	w = append(slices.Clip(w), schedule.Step{Txn: "Audit", Op: schedule.Begin, Policy: "View"})
	for _, key := range keys {
		w = append(w, schedule.Step{Txn: "Audit", Op: schedule.Read, Key: key})
	}
	return append(w, schedule.Step{Txn: "Audit", Op: schedule.Commit})
}

// play runs w on a new runtime. A transaction that hangs is an error.
func (w workload) play(f floor, extra ...policies.Policy) (schedule.Trace, error) {
	trace, err := schedule.Play(local.New(schedule.Setup{Floor: bool(f)}, extra...), w)
	if err != nil {
		err = fmt.Errorf("%w\n\n%v", err, trace)
	}
	return trace, err
}

// having returns the events of trace that have that kind of result.
func having(trace schedule.Trace, kind schedule.Kind) (events []schedule.Event) {
	for _, turn := range trace {
		for _, e := range turn.Events() {
			if e.Result.Kind == kind {
				events = append(events, e)
			}
		}
	}
	return events
}

// testedIf ends a property that was not refuted.
func testedIf(tested bool) error {
	if !tested {
		return errVacuous
	}
	return nil
}
