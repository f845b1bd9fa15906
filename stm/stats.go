package stm

import (
	"fmt"

	"github.com/mvtl/mvtl/internal/engine/stats"
)

// Stats counts what a [Runtime]'s transactions have done since it was made.
// [Var.Load] is not counted, nor is [Var.Store] before any block has used the
// variable.
type Stats struct {
	Counts

	// ByPolicy splits the counts by the policy's name. Views are under "View".
	ByPolicy map[string]Counts

	// ByName has the counts of the transactions that used [WithName].
	ByName map[string]Counts
}

// Counts are the totals for a group of transactions.
type Counts struct {
	Commits     uint64 // calls that committed
	Failures    uint64 // calls that ended in the block's own error, panic or Goexit
	Retries     uint64 // attempts that ended in Retry
	Waits       uint64 // times a call waited for a lock, or for its turn to rerun
	Escalations uint64 // calls that left the fast path for real locks
	Aborts      Aborts // attempts that conflicted
}

// Aborts counts the attempts that conflicted, by cause.
type Aborts struct {
	Read     uint64 // another transaction wrote what it read
	Write    uint64 // another had read or locked what it wrote
	Deadlock uint64 // it was the youngest in a cycle of waits
	Policy   uint64 // its policy chose no timestamp that it could commit at
}

// Total returns the sum of all causes.
func (a Aborts) Total() uint64 { return a.Read + a.Write + a.Deadlock + a.Policy }

// Stats returns the counts so far. Counting is always on. While transactions
// run, the counts are each exact but not all from one instant.
//
// To publish them at /debug/vars:
//
//	expvar.Publish("mvtl", expvar.Func(func() any { return stm.Default().Stats() }))
func (rt *Runtime) Stats() Stats {
	s := Stats{ByPolicy: map[string]Counts{}, ByName: map[string]Counts{}}
	for label, counts := range rt.core().Stats() {
		s.Counts = s.plus(&counts)
		s.ByPolicy[label.Policy] = s.ByPolicy[label.Policy].plus(&counts)
		if label.Name != "" {
			s.ByName[label.Name] = s.ByName[label.Name].plus(&counts)
		}
	}
	return s
}

func (c Counts) plus(n *stats.Counts) Counts {
	c.Commits += n[stats.Commits]
	c.Failures += n[stats.Failures]
	c.Retries += n[stats.Retries]
	c.Waits += n[stats.Waits]
	c.Escalations += n[stats.Escalations]
	c.Aborts.Read += n[stats.ReadAborts]
	c.Aborts.Write += n[stats.WriteAborts]
	c.Aborts.Deadlock += n[stats.DeadlockAborts]
	c.Aborts.Policy += n[stats.PolicyAborts]
	return c
}

// SetProfileRate records one in every rate aborts and waits in the conflict
// profile, which package stmprof writes. Zero, the default, records none. It
// returns the previous rate, and panics if rate is negative.
func (rt *Runtime) SetProfileRate(rate int) int {
	if rate < 0 {
		panic(fmt.Sprintf("stm: SetProfileRate(%d): the rate cannot be negative", rate))
	}
	return int(rt.core().Profile.Rate.Swap(int64(rate)))
}
