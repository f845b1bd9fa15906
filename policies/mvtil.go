package policies

import (
	"fmt"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// A Pick says which end of its interval an [MVTIL] transaction commits at.
type Pick int

const (
	// Early commits at the first timestamp left.
	Early Pick = iota
	// Late commits at the last timestamp left.
	Late
)

// MVTIL returns interval locking (the paper's §8). An attempt starts with the
// next delta of time, and each read and write shrinks that interval to the
// part it could lock at once. It waits only when nothing would be left.
//
// MVTIL panics unless delta is from a nanosecond to an hour, and pick is
// [Early] or [Late].
func MVTIL(delta time.Duration, pick Pick) Policy {
	checkSpan("MVTIL's delta", delta, time.Nanosecond)
	if pick != Early && pick != Late {
		panic(fmt.Sprintf("policies: MVTIL's pick is %d; it must be Early or Late", pick))
	}
	return mvtil{delta, pick}
}

type mvtil struct {
	delta time.Duration
	pick  Pick
}

func (p mvtil) Name() string {
	if p.pick == Late {
		return "MVTIL-late"
	}
	return "MVTIL-early"
}

func (p mvtil) Begin(a Attempt) Plan {
	w := a.Window(0, p.delta)
	return Plan{Candidates: intervals.Range(w.Lo, w.Hi)}
}

func (mvtil) ReadLocks(a Attempt) Read {
	last := a.Candidates.Max()
	return Read{Below: last, UpTo: last, Wait: WaitIfEmpty}
}

func (mvtil) WriteLocks(a Attempt) Write { return Write{Timestamps: a.Candidates, Wait: WaitIfEmpty} }

func (mvtil) CommitLocks(Attempt, int) Write { return Write{} }

func (p mvtil) CommitTS(a Attempt) clock.Timestamp {
	if p.pick == Late {
		return a.Candidates.Max()
	}
	return a.Candidates.Min()
}

func (mvtil) CommitGC(Attempt) bool { return true }
