// Package policies holds the concurrency policies that a transaction can run
// under, and the interface for writing another.
//
// Every variable has one lock per timestamp. A transaction commits at a
// timestamp that it has locked on all the variables it used. A policy says
// which locks to try for, and which of the timestamps that remain to pick. The
// algorithms are those of "Locking Timestamps versus Locking Objects"
// (Aguilera, David, Guerraoui and Wang, PODC 2018), here called the paper.
//
// A policy only answers questions. The core takes the locks and checks every
// answer, so a bad policy costs aborts and never safety. Any mix of policies
// may run on the same variables.
package policies

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// A Policy decides which timestamps a transaction locks, and where it commits.
// It must be immutable: many goroutines call it at once, and all the state of
// an attempt is in the [Attempt]. So the core may keep an answer, and ask again
// only when the candidates have changed.
type Policy interface {
	// Name labels the policy in statistics.
	Name() string

	// Begin gives the timestamps that the attempt may commit at.
	Begin(a Attempt) Plan

	// ReadLocks says what to lock at the first read of a variable.
	ReadLocks(a Attempt) Read

	// WriteLocks says what to lock at the first write of a variable. The zero
	// Write leaves it to CommitLocks.
	WriteLocks(a Attempt) Write

	// CommitLocks says what to lock, at commit, on every variable written.
	// If no timestamp can be had on all of them, the write locks are released
	// and the question is asked again with the next try, up to [MaxTries]. The
	// zero Write means "nothing more" at try 0, and gives up after that.
	CommitLocks(a Attempt, try int) Write

	// CommitTS picks one of a.Candidates to commit at. If they have no end,
	// [clock.Infinity] picks the present.
	//
	// Readers that take no locks never wait for a write lock; they take its
	// early timestamps away. If the pick is lost in that way, the core commits
	// at the next candidate above it, or failing that below it.
	CommitTS(a Attempt) clock.Timestamp

	// CommitGC says whether to collect the read locks that the attempt turns
	// out not to need. If not, they freeze where they stand, even on an abort.
	// It is asked once, after Begin. Unused write locks are always released.
	CommitGC(a Attempt) bool
}

// An Optimist is a Policy that may run an attempt on the fast path: without
// locks until commit, and then at the current time or, if it has read much, at
// its snapshot. The other methods of the Policy serve the attempts for which it
// declines.
type Optimist interface {
	Policy

	// Optimistic reports whether to take the fast path, given the number of
	// attempts in a row that conflicted and the most reads and writes that one
	// of them made.
	Optimistic(conflicts, size int) bool
}

// An Outliner is a Policy that can say at the start, as plain data, how an
// attempt goes if it meets no other. That takes about half as long as answering
// the questions one by one. They are still asked once the attempt meets one.
//
// Outline is not a method of Policy, so a type that embeds a Policy to override
// an answer is not an Outliner, and its answer is used.
type Outliner interface {
	Policy

	// Outline takes the first four fields of an [Attempt]. It returns the
	// candidates of Begin, the pick of CommitTS, and the rest as Habits. It
	// implies that a read locks up to the last candidate. With no candidates,
	// it declines, and Begin is asked.
	Outline(now, floor clock.Timestamp, uncertainty time.Duration, conflicts int) (intervals.Set, clock.Timestamp, Habits)
}

// Habits are the answers of an [Outliner] that are not timestamps.
type Habits struct {
	Eager    bool // WriteLocks asks for every candidate; otherwise it leaves them to the commit
	Collects bool // as CommitGC says
	Critical bool // as in a Plan
}

// MaxTries is the most times that CommitLocks is asked in one attempt.
const MaxTries = 64

// A Plan is how an attempt starts.
type Plan struct {
	// Candidates are the timestamps that the attempt may commit at. The core
	// drops those below the floor. If they reach [clock.Infinity], the attempt
	// writes only above the newest version and keeps no old one alive.
	// Otherwise the core drops those more than three hours ahead.
	Candidates intervals.Set

	// Critical makes the attempt win every deadlock with one that is not.
	Critical bool
}

// A Read asks for the newest version before Below, and for read locks from
// just after that version to UpTo. The locks stop short at the next version
// and at the last candidate.
type Read struct {
	Below, UpTo clock.Timestamp
	Wait        Waiting
}

// A Write asks for write locks on as many of Timestamps as can be had.
// Those that are not candidates are ignored.
type Write struct {
	Timestamps intervals.Set
	Wait       Waiting
}

// Waiting says what to do about a timestamp that a running transaction has
// locked. Nobody waits for a frozen lock, since it is never released.
type Waiting uint8

const (
	// NoWait does without the timestamp.
	NoWait Waiting = iota
	// Wait waits until the other transaction's attempt ends.
	Wait
	// WaitIfEmpty waits only if no candidate would be left otherwise.
	WaitIfEmpty
)
