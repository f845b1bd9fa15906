// Package txn runs calls: their attempts, their reads and writes, and their commits.
package txn

import (
	"cmp"
	"math/bits"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/purge"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/policies"
)

// A Runtime is one timeline, and all that its transactions share.
type Runtime struct {
	home       variable.Home
	policy     policies.Policy
	optimistic bool // the policy's first attempt is
	lanes      []lane

	ledger        stats.Ledger
	plain, viewed *stats.Tally // of unnamed calls: under the default policy, and views
	Profile       stats.Profile
	purger        purge.Purger

	bulk, criticalBulk bulk
	convoyLine         variable.Cell // never used but for its line
	hurryUntil         atomic.Int64

	arrivals step.Uint64 // numbers the calls that have slept

	sparePins sync.Pool
	spareTxns sync.Pool
	mu        step.Mutex // keeps a count from being seen in a status and a tally at once
	txns      []*Txn
}

// A Ref is a pointer to a Runtime, in a form that a public type can be defined as.
type Ref struct{ rt *Runtime }

// Runtime returns what r points to.
func (r *Ref) Runtime() *Runtime {
	if r == nil || r.rt == nil {
		panic("stm: Runtime was not made by New")
	}
	return r.rt
}

// Config is the settings of a Runtime. The zero Config is the default.
type Config struct {
	Clock     clock.Clock
	Policy    policies.Policy
	Floorless bool
}

// New returns a Runtime.
func New(cfg Config) *Ref {
	if cfg.Clock == nil {
		cfg.Clock = clock.Default()
	}
	lanes := 1 << bits.Len(uint(max(runtime.GOMAXPROCS(0), runtime.NumCPU(), 4)-1))
	rt := &Runtime{policy: cmp.Or(cfg.Policy, policies.Adaptive()), lanes: make([]lane, lanes), ledger: stats.NewLedger(lanes)}
	rt.optimistic = isOptimistic(rt.policy, 0, 0)
	rt.plain, rt.viewed = rt.ledger.Tally(stats.Label{Policy: rt.policy.Name()}), rt.ledger.Tally(stats.Label{Policy: "View"})
	rt.home.Init((*keeper)(rt))
	rt.home.Time.Init(cfg.Clock, cfg.Floorless)
	rt.purger.Init(&rt.home, lanes, func() (again bool) {
		rt.home.Time.Cut(longestLife)
		rt.tidyTxns()
		return rt.home.Time.Openings() >= timeline.Anchored
	})
	return &Ref{rt}
}

// Sweep purges now, and reports whether a later sweep could find more to do.
func (rt *Runtime) Sweep() bool { return rt.purger.Sweep() }

// SweepIsDue reports whether a timer is set for one.
func (rt *Runtime) SweepIsDue() bool { return rt.purger.Called() }

func isOptimistic(p policies.Policy, conflicts, size int) bool {
	optimist, ok := p.(policies.Optimist)
	return ok && optimist.Optimistic(conflicts, size)
}

// Store sets the value of c, under its runtime's default policy.
func Store(c *variable.Cell, v variable.Value) {
	refuseIfBound(c, "Store, which cannot report a network error")
	if c.Home() != nil || !c.StoreHomeless(v, purge.Awake) {
		c.Home().Keeper.Store(c, v)
	}
}

// A keeper is a Runtime as its cells see it.
type keeper Runtime

// RuntimeOf returns the Runtime that h is part of.
func RuntimeOf(h *variable.Home) *Runtime { return (*Runtime)(h.Keeper.(*keeper)) }

func (k *keeper) Pinned() bool { return k.purger.Pinned() }

func (k *keeper) Store(c *variable.Cell, v variable.Value) {
	// With no context and no limit on attempts, only the block could fail.
	_ = (*Runtime)(k).Run(func(h Handle) error {
		h.txn.write(c, v)
		return nil
	}, false, nil)
}

func (k *keeper) StoreShadow(c *variable.Cell, v variable.Value) {
	t := (*Runtime)(k).getTxn(0)
	t.ending = oneOther
	t.writes.add(c, write{value: v})
	t.latchWrites()
	ts := k.home.Time.Stamp()
	k.purger.List(c.List(), t.lane)
	t.install(ts, ts)
	t.rt.putTxn(t)
}
