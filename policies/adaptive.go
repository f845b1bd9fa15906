package policies

import "github.com/mvtl/mvtl/clock"

// Adaptive returns the default policy. It runs a transaction on the fast path,
// where reads take no locks. If that keeps conflicting, it escalates: the core
// locks all that the earlier attempts used before the block runs again. Any
// other read locks all of the future, and any other write is locked at commit.
func Adaptive() Policy { return adaptive{} }

type adaptive struct{ pessimistic }

func (adaptive) Name() string { return "Adaptive" }

// Optimistic allows a plain attempt, a rerun, and one at a snapshot, which runs
// to its end and so shows all that there is to lock.
func (adaptive) Optimistic(conflicts, _ int) bool { return conflicts < 3 }

func (adaptive) WriteLocks(Attempt) Write { return Write{} }

func (adaptive) CommitLocks(a Attempt, try int) Write {
	if try > 0 {
		return Write{}
	}
	return Write{Timestamps: a.Candidates, Wait: Wait}
}

// CommitTS picks the present, as the fast path does. With no commit in the
// past, even an attempt that aborts has seen a prefix of the final order.
func (adaptive) CommitTS(Attempt) clock.Timestamp { return clock.Infinity }
