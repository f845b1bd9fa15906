package policies

import "github.com/mvtl/mvtl/clock"

// Adaptive returns the default policy. It runs a transaction on the fast path,
// where reads take no locks. If that keeps conflicting, it escalates: the core
// locks all that the earlier attempts used before the block runs again. Any
// other read locks all of the future, and any other write is locked at commit.
func Adaptive() Policy { return adaptive{} }

type adaptive struct{ pessimistic }

func (adaptive) Name() string { return "Adaptive" }

// Optimistic gives up sooner on a huge transaction, which is both dearer to
// rerun and likelier to conflict again. Its second attempt may still commit at
// its snapshot.
func (adaptive) Optimistic(conflicts, size int) bool {
	if size >= 1<<14 {
		return conflicts < 2
	}
	return conflicts < 3
}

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
