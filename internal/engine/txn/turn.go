package txn

// How reruns keep out of each other's way. None of this locks anything: it only
// leaves most of a crowd asleep, so that a few goroutines run at full speed.

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/internal/nanotime"
	"github.com/mvtl/mvtl/internal/step"
)

// takeTurn waits in c's line, until the attempt of the one before has ended.
// That goroutine's next calls are far cheaper than a handover, so the first in
// line lets them pass for a moment.
func (t *Txn) takeTurn(c *variable.Cell) {
	const moment, quiet = 100 * time.Microsecond, 2 * time.Microsecond
	t.enlist()
	if t.turnAt = c; t.holder.TakeTurn(c) && t.await(c, 0) == wait.Led && t.crowded {
		last := c.State()
		t.linger(moment, quiet, func() bool {
			was := last
			last = c.State()
			return last != was
		})
	}
}

// An attempt with this many writes is bulky. Two that overlap conflict on any
// cell at all, so their reruns share one line for the whole runtime.
const bulkyWrites = 64

// A bulk is the bulky attempts of one priority, so that a Critical one never
// waits in line for others.
type bulk struct {
	running atomic.Int32
	line    variable.Cell // never used but for its line
}

func (t *Txn) bulk() *bulk {
	if t.holder.Age.Critical {
		return &t.rt.criticalBulk
	}
	return &t.rt.bulk
}

// pace waits until no bulky attempt is running, and reports whether one was.
func (t *Txn) pace() bool {
	const moment, quiet = 8 * time.Millisecond, 40 * time.Microsecond
	b := t.bulk()
	if len(t.writes.entries) < bulkyWrites || b.running.Load() == 0 && !b.line.HasLine() {
		return false
	}
	t.release(clock.Zero)
	t.passThrough(&b.line, moment, quiet, func() bool { return b.running.Load() > 0 })
	t.swell() // already, or the next in line would find it quiet
	t.release(clock.Zero)
	return true
}

// stepAside keeps an attempt out of a convoy. It would soon sleep there with
// locks of its own, and so would the next, and the convoy would never clear.
func (t *Txn) stepAside() {
	const moment, quiet = 500 * time.Microsecond, 10 * time.Microsecond
	tl := &t.rt.home.Time
	last, _ := tl.Sealed()
	t.passThrough(&t.rt.convoyLine, moment, quiet, func() bool {
		was := last
		last, _ = tl.Sealed()
		return last != was || t.rt.home.Waits.Jammed()
	})
	// Each attempt that got stuck would lengthen a lock table, and so the next wait.
	for start := nanotime.Now(); variable.Congested() && nanotime.Now()-start < int64(time.Second) && t.contextErr() == nil; {
		runtime.Gosched()
	}
	t.release(clock.Zero)
}

// passThrough waits to be first in a line of the whole runtime, and lingers. The
// caller must leave the line before its block runs, so that a block which stalls
// stops nobody.
//
// A call in a synctest bubble stays out. It may share no variable with the one
// ahead, and nobody outside its bubble may wake it.
func (t *Txn) passThrough(line *variable.Cell, moment, quiet time.Duration, busy func() bool) {
	if nanotime.InBubble() {
		return
	}
	t.enlist()
	if t.turnAt = line; !t.holder.TakeTurn(line) || t.await(t.culprit, 0) == wait.Led {
		t.linger(moment, quiet, busy)
	}
}

// swell counts the attempt as bulky, until deflate.
func (t *Txn) swell() {
	if t.swollen == nil {
		t.swollen, t.customised = t.bulk(), true
		t.swollen.running.Add(1)
	}
}

func (t *Txn) deflate() {
	if t.swollen != nil {
		t.swollen.running.Add(-1)
		t.swollen = nil
	}
}

// linger yields for at most moment, or until others have not been busy for quiet.
// Where a yield takes far longer, as behind goroutines that only compute, short
// moments are skipped for a while, or their lines would crawl.
func (t *Txn) linger(moment, quiet time.Duration, busy func() bool) {
	start := nanotime.Now()
	if step.Explored || start < t.rt.hurryUntil.Load() && moment < time.Millisecond {
		return
	}
	now := start
	for seen := start; now-start < int64(moment) && now-seen < int64(quiet) && t.contextErr() == nil; {
		if now-start > int64(2*time.Millisecond) {
			time.Sleep(time.Millisecond) // about the shortest sleep there is
		} else {
			runtime.Gosched()
			step.Pause(int(quiet / 8))
		}
		if now = nanotime.Now(); busy() {
			seen = now
		}
	}
	if over := now - start - int64(moment); over > int64(2*time.Millisecond) {
		t.rt.hurryUntil.Store(now + over)
	}
}

// backOff waits for a random time that grows with the streak of conflicts.
// It spins at first, which leaves a hot cell in the winner's cache for a run of
// commits. Only policies that never escalate get far enough to sleep.
func (t *Txn) backOff() {
	const spinning, yielding, longestDoubling = 4, 8, 14
	switch {
	case step.Explored:
	case t.streak <= spinning:
		limit := min(1000<<(2*t.streak), 32_000)
		step.Pause(limit/2 + rand.IntN(limit/2))
	case t.streak <= yielding:
		runtime.Gosched()
	default:
		time.Sleep(rand.N(time.Microsecond << min(t.streak-yielding, longestDoubling)))
	}
}
