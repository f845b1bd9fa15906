package theorems

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/internal/check/schedule"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// Theorem 4: with clocks within epsilon of the true time, EpsilonClock never
// aborts in a serial schedule.
func TestTheorem4(t *testing.T) {
	const skew = 50
	epsilon := func(n int) string { return fmt.Sprintf("EpsilonClock(%d)", n) }
	for _, f := range floors {
		holds(t, "epsilon is the skew, "+f.String(), noSerialAbort(epsilon(skew), skew, f))
	}
	holds(t, "epsilon is larger", noSerialAbort(epsilon(3*skew), skew, floorOff))
	fails(t, "epsilon is too small", noSerialAbort(epsilon(skew-5), skew, floorOff))
	fails(t, "TO", noSerialAbort("TO", skew, floorOff))
	fails(t, "Ghostbuster", noSerialAbort("Ghostbuster", skew, floorOff))
}

// The same on a clock that declares its uncertainty, which EpsilonClock must
// use. With a floor, no policy has serial aborts.
func TestTheorem4OnASkewedClock(t *testing.T) {
	holds(t, "EpsilonClock", noSerialAbortWhenSkewed(policies.EpsilonClock(0), stm.WithoutFloor()))
	fails(t, "TO", noSerialAbortWhenSkewed(policies.TO(), stm.WithoutFloor()))
	for _, p := range catalog.Policies() {
		holds(t, p.Name()+", floor on", noSerialAbortWhenSkewed(p))
	}
}

func noSerialAbort(policy string, skew int, f floor) property {
	return func(rng *rand.Rand) error {
		programs := newPrograms(rng, 2+rng.IntN(10))
		now, last, wentBack := epoch, clock.Zero, false
		for _, p := range programs {
			now += 1 + rng.IntN(skew/5)
			off := oneOf(rng, []int{-skew, skew, rng.IntN(2*skew+1) - skew})
			p[0].At = clock.Timestamp(now + off)
			last, wentBack = p[0].At, wentBack || p[0].At < last
		}
		trace, err := slices.Concat(programs...).under(policy).play(f)
		if err != nil {
			return err
		}
		if bad := slices.Concat(having(trace, schedule.Aborted), having(trace, schedule.Blocked)); len(bad) > 0 {
			return refuted(trace, "%v: %v in a serial schedule", bad[0].Step, bad[0].Result)
		}
		return testedIf(wentBack)
	}
}

func noSerialAbortWhenSkewed(p policies.Policy, options ...stm.RuntimeOption) property {
	return func(rng *rand.Rand) error {
		trueTime := clock.NewManual(epoch)
		skewed := clock.NewSkewed(trueTime, time.Duration(10+rng.IntN(1000)), rng.Uint64())
		rt := stm.New(append(slices.Clip(options), stm.WithClock(skewed), stm.WithDefaultPolicy(p))...)
		var vars [3]stm.Var[int]
		for i := range 20 {
			trueTime.Advance(time.Duration(1 + rng.IntN(10)))
			from, to := rng.IntN(len(vars)), rng.IntN(len(vars))
			err := rt.Atomically(func(tx stm.Tx) error {
				vars[to].Set(tx, vars[from].Get(tx)+1)
				return nil
			}, stm.WithMaxAttempts(1))
			if errors.Is(err, stm.ErrConflict) {
				return refuted(nil, "transaction %d: %v", i, err)
			} else if err != nil {
				return err
			}
		}
		return nil
	}
}
