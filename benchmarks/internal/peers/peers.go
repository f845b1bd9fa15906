// Package peers adapts each system under test to the workloads. A file holds
// all the code of one system, written as its own documentation advises.
package peers

import (
	"strings"

	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/internal/check/workload"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// The names of the peers, other than mvtl's fixed policies.
const (
	Default     = "default"
	LocalClock  = "local-clock"
	SharedClock = "shared-clock"
	TL2         = "tl2"
	Anacrolix   = "anacrolix"
	MemDB       = "memdb"
	RWMutex     = "rwmutex"
	Mutex       = "mutex"
	Ordered     = "ordered"
	Channel     = "channel"
	Atomic      = "atomic"
)

// Peer is a system under test. Each function makes a fresh instance, and is
// nil if the system cannot do that job.
type Peer struct {
	Name   string
	Policy policies.Policy // for a [workload.Scenario], which only mvtl runs
	Table  func(vars int) workload.Table
	Agency func(vacation.State) vacation.Agency
	// Courts makes n courts, which share whatever the system has one of.
	Courts func(n int) []Court
	// Loader makes a variable that holds 1, and a function that adds up n loads.
	Loader func() func(n int) int64
}

// Court is a counter that two goroutines take turns to raise. It starts at 0.
type Court interface {
	// Hit blocks until the counter's low bit is side, adds by, which is odd,
	// and returns the sum.
	Hit(side, by int64) int64
}

// Policies names the peers that run mvtl under one fixed policy.
func Policies() []string {
	var names []string
	for _, p := range fixedPolicies() {
		names = append(names, PolicyName(p))
	}
	return names
}

// PolicyName names the peer that runs mvtl under p.
func PolicyName(p policies.Policy) string { return strings.ToLower(p.Name()) }

func fixedPolicies() []policies.Policy {
	var fixed []policies.Policy
	for _, p := range catalog.Policies() {
		if p.Name() != policies.Adaptive().Name() {
			fixed = append(fixed, p)
		}
	}
	return fixed
}

// All returns every peer.
func All() []Peer {
	all := []Peer{
		underPolicy(Default, policies.Adaptive()),
		{Name: TL2, Table: newTL2Table, Agency: newTL2Agency},
		{Name: Anacrolix, Table: newAnaTable, Agency: newAnaAgency, Courts: courts(newAnaCourt), Loader: newAnaLoader},
		{Name: MemDB, Table: newMemTable, Agency: newMemAgency, Courts: courts(newMemCourt)},
		{Name: RWMutex, Table: workload.NewRWMutex, Agency: newMutexAgency, Courts: courts(newCondCourt), Loader: newMutexLoader},
		{Name: Ordered, Table: newOrderedTable, Agency: newOrderedAgency},
		{Name: Mutex},
		{Name: Channel, Courts: courts(newChannelCourt)},
		{Name: Atomic, Loader: newAtomicLoader},
		mvtl(LocalClock, func() *stm.Runtime { return stm.New(stm.WithClock(clock.NewLocal())) }),
		mvtl(SharedClock, func() *stm.Runtime { return stm.New(stm.WithClock(clock.NewShared(nil))) }),
	}
	for _, p := range fixedPolicies() {
		all = append(all, underPolicy(PolicyName(p), p))
	}
	return all
}

func courts(newCourt func() Court) func(int) []Court {
	return func(n int) []Court {
		all := make([]Court, n)
		for i := range all {
			all[i] = newCourt()
		}
		return all
	}
}

// mapped returns f of each element.
func mapped[A, B any](in []A, f func(A) B) []B {
	out := make([]B, len(in))
	for i, x := range in {
		out[i] = f(x)
	}
	return out
}
