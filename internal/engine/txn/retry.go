package txn

// Retry: sleeping until something that the attempt read is written, and waking
// those who do.

import (
	"runtime/trace"
	"slices"
	"time"

	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/internal/step"
)

// Verdict returns what the block must panic with unless ok, so as to be rerun
// once something it read has changed. If ok, it returns nil unless the attempt
// cannot go on. Leaving the panic to a caller that is inlined into the block
// spares the runtime two frames, each of which it would unwind twice.
func (h Handle) Verdict(ok bool) any {
	t := h.txn
	switch {
	case t == nil || t.guard() != h.status:
		return h.refusal()
	case ok:
		return nil
	case t.alternatives > 0:
	case t.options.at != nil:
		return misuseRetryInSnapshot
	case len(t.reads) == 0 && t.ctx == nil && !t.logsNothing():
		return misuseRetryForever
	}
	t.fate = retrying
	t.status.Store(t.status.Load() | doomed)
	return signal{}
}

// A sleeper is what a call that has slept knows of its waiting.
type sleeper struct {
	arrival uint64
	beaten  bool          // a write woke it last, so if it sleeps again, that was in vain
	due     time.Duration // when it becomes an heir
	misses  uint          // head starts that it has had
}

// A sleeper that keeps being beaten becomes an heir after this long. The time
// grows if head starts do not help it, since then it is not competing at all.
const heirAfter = 100 * time.Microsecond

// epoch is of package time, so that waiting follows the clock of a synctest bubble.
var epoch = time.Now()

// isHeir is called before each sleep.
func (s *sleeper) isHeir(hadHeadStart bool) bool {
	const tries, longestDoubling = 4, 16
	now := time.Since(epoch)
	if hadHeadStart {
		s.misses++
	}
	if !s.beaten || hadHeadStart && s.misses%tries == 0 {
		s.due = now + heirAfter<<min(s.misses/tries, longestDoubling)
	}
	return s.beaten && (now >= s.due || step.Explored)
}

// awaitChange sleeps until a cell that the last attempt read has a newer version.
func (t *Txn) awaitChange() {
	if t.isNested() {
		panic(misuseNestedWait)
	}
	t.customised, t.notice = true, wait.Notice{Alarm: t.holder.Arm()}
	if !t.readOnly {
		if t.arrival == 0 {
			t.arrival = t.rt.arrivals.Add(1)
		}
		t.notice.Arrival, t.notice.Critical = t.arrival, t.holder.Age.Critical
		t.notice.Heir, t.favoured = t.isHeir(t.favoured), false
	}
	postAtBoards(t.stops, t.notice)
	t.waitAtGates()
	t.passGates()
	seated := takeSeats(&t.seats, t.reads, t.stops, &t.notice)
	if seated {
		if trace.IsEnabled() {
			defer t.traceRegion("stm.retry").End()
		}
		t.holder.Park(t.ctx, 0)
	}
	told := leaveBoards(t.stops)
	t.beaten = leaveSeats(t.seats) || told || !seated
	clear(t.seats)
	t.seats = t.seats[:0]
	t.riseFromGates()
}

// takeSeats waits at every cell in the log, but for those that a lookout or a
// board watches. It stops at one that has been written, and then reports false.
func takeSeats(seats *[]variable.Seat, reads readLog, stops []stop, n *wait.Notice) bool {
	*seats = slices.Grow(*seats, len(reads))
	for i, r := range reads {
		for len(stops) > 0 && stops[0].to <= i {
			stops = stops[1:]
		}
		if len(stops) > 0 && stops[0].from <= i && !stops[0].lookout {
			if r.cell.Settled() != r.state {
				return false
			}
			continue
		}
		*seats = append(*seats, r.cell.Seat(r.state, n))
		if !(*seats)[len(*seats)-1].Take() {
			return false
		}
	}
	return true
}

func leaveSeats(seats []variable.Seat) (written bool) {
	for i := range seats {
		written = seats[i].Leave() || written
	}
	return written
}

// passOnNews wakes those who waited for a commit. If one is an heir, it and its
// rivals are left for handOver.
func (t *Txn) passOnNews() {
	news := &t.news
	for _, c := range news.Sampled {
		t.sample(stats.Commits, c)
	}
	news.Sampled, t.large = nil, t.large || len(news.Notices) > largeLog
	heir := wait.FirstHeir(news.Notices, t.holder.Age.Critical) != nil
	news.Notices = slices.DeleteFunc(news.Notices, func(n wait.Notice) bool {
		if heir && n.Arrival != 0 {
			return false
		}
		n.Deliver()
		return true
	})
	t.customised = t.customised || heir
}

// handOver lets an heir have the first go at what the commit made, ahead of the
// other sleepers and of this goroutine's next call. The call holds nothing.
func (t *Txn) handOver() {
	notices := t.news.Notices
	t.holder.GiveWay(wait.FirstHeir(notices, t.holder.Age.Critical).Alarm)
	for i := range notices {
		notices[i].Deliver()
	}
	clear(notices)
	t.news.Notices = notices[:0]
}
