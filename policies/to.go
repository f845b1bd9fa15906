package policies

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// TO returns multiversion timestamp ordering (the paper's Algorithm 8). An
// attempt takes one timestamp when it begins, reads as of that time, and
// aborts if a later transaction has already read something that it writes.
//
// It never collects its locks, so an aborted attempt can still abort others.
func TO() Policy { return to{} }

type to struct{}

func (to) Name() string { return "TO" }

func (to) Begin(a Attempt) Plan { return Plan{Candidates: intervals.Point(a.Start())} }

func (to) ReadLocks(a Attempt) Read { return Read{Below: a.Start(), UpTo: a.Start(), Wait: Wait} }

func (to) WriteLocks(Attempt) Write { return Write{} }

func (to) CommitLocks(a Attempt, try int) Write {
	if try > 0 {
		return Write{}
	}
	return Write{Timestamps: a.Candidates, Wait: NoWait}
}

func (to) CommitTS(a Attempt) clock.Timestamp { return a.Start() }

func (to) CommitGC(Attempt) bool { return false }
