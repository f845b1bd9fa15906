//go:build explore

package explore

import (
	"flag"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/internal/check/explore/sched"
)

var (
	deeper   = flag.Int("explore.deeper", 0, "add this to every bound on preemptions")
	seed     = flag.Uint64("explore.seed", 1, "seed of the first random program")
	programs = flag.Uint64("explore.programs", 1000, "number of random programs")
	replay   = flag.String("explore.replay", "", "run only this schedule, of the one program that -run or the seed selects")
)

var total struct{ programs, schedules, histories int }

func TestMain(m *testing.M) {
	// Each run makes a runtime, and little stays live. But one that has used its
	// sync.Pool outlives a collection, so the percentage alone would compound.
	debug.SetGCPercent(800)
	debug.SetMemoryLimit(256 << 20)
	code := m.Run()
	fmt.Printf("%d programs, %d schedules, %d distinct histories\n", total.programs, total.schedules, total.histories)
	os.Exit(code)
}

func count(j *judge, schedules int) {
	total.programs++
	total.schedules += schedules
	total.histories += len(j.passed)
}

// A goal is an event that some schedule of a program must reach, or the program
// no longer tests what it was written for.
type goal func(*world) bool

func waits(wd *world) bool       { return wd.after.Waits > 0 }
func retries(wd *world) bool     { return wd.after.Retries > 0 }
func wounds(wd *world) bool      { return wd.after.Aborts.Deadlock > 0 }
func escalations(wd *world) bool { return wd.after.Escalations > 0 }
func aborts(wd *world) bool      { return wd.after.Aborts.Total() > 0 }

// takes is reached by a run that takes all of s, and reaches the other goals too.
func takes(s shortcut, others ...goal) goal {
	return func(wd *world) bool {
		return wd.seen&s == s && !slices.ContainsFunc(others, func(g goal) bool { return !g(wd) })
	}
}

// A target is a program to explore exhaustively.
type target struct {
	bound int
	clock clockKind
	start start
	goal  goal
}

func (g target) explore(t *testing.T, name string, threads ...thread) {
	t.Helper()
	t.Run(strings.ReplaceAll(name, " ", "-"), func(t *testing.T) {
		p := program{g.clock, g.start, threads}
		if g.goal != nil {
			p.start |= counted
		}
		j := newJudge(p)
		rerun := "-run '^" + strings.ReplaceAll(t.Name(), "/", "$/^") + "$'"
		if *replay != "" {
			report(t, j, sched.Replay(j.test, *replay), rerun)
			return
		}
		reached := g.goal == nil
		j.watch = func(wd *world) { reached = reached || g.goal(wd) }
		bound := max(g.bound+*deeper, 0)
		schedules, err := sched.Exhaust(j.test, bound)
		count(j, schedules)
		report(t, j, err, rerun)
		t.Logf("bound %d: %d schedules, %d histories", bound, schedules, len(j.passed))
		assert.Greater(t, len(j.passed), 1, "every schedule gave the same history")
		assert.True(t, reached || *deeper < 0, "no schedule reached the goal")
	})
}

func report(t *testing.T, j *judge, err error, rerun string) {
	t.Helper()
	if err != nil {
		// testify would quote the trace onto one line.
		t.Fatalf("%v\n\n%v\n\nto replay: go test -tags explore ./internal/check/explore %s -explore.replay SCHEDULE", err, j.program, rerun)
	}
}

func TestRandomPrograms(t *testing.T) {
	const schedules, enoughPrograms = 40, 1000
	var seen shortcut
	for s := *seed; s-*seed < *programs; s++ {
		j := newJudge(generate(s))
		j.watch = func(wd *world) { seen |= wd.seen }
		rerun := "-run " + t.Name() + " -explore.seed " + strconv.FormatUint(s, 10)
		if *replay != "" {
			report(t, j, sched.Replay(j.test, *replay), rerun)
			return
		}
		report(t, j, sched.Sample(j.test, s, schedules), rerun)
		count(j, schedules)
	}
	if *programs >= enoughPrograms {
		assert.Equal(t, everyShortcut, seen, "some shortcut was never taken")
	}
}
