// Package stress runs random concurrent transactions against package stm and
// checks the histories that they leave.
//
// A seed fixes each worker's transactions, but not their interleaving, so a
// failure is reported with a witness that stands without a replay.
package stress

import (
	"errors"
	"fmt"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// A Mix gives the relative frequency of each kind of call.
type Mix struct {
	Atomically, View, Load, Store int
	// Retry is a block that waits for a write or a cancellation. It is a View
	// only if the mix has Views.
	Retry int
	// Audit is a block of many reads that writes a variable that others seldom
	// use, so that it can commit in the past.
	Audit int
	// Observe is a Snapshot or a Watch.
	Observe int
}

func (m Mix) total() int {
	return m.Atomically + m.View + m.Load + m.Store + m.Retry + m.Audit + m.Observe
}

// A Config describes a runtime and a workload for it.
type Config struct {
	Name string

	Clock   func(seed uint64) clock.Clock // nil: the runtime's default
	Options []stm.RuntimeOption

	Policies []policies.Policy // each block picks one; none: the runtime's default
	Rare     []policies.Policy // one block in 200 picks from these instead

	// StrictAttempts selects [history.CheckStrictAttempts]. It holds if no policy
	// in use commits in the past, or if all freeze their read locks on aborting.
	StrictAttempts bool

	Mix     Mix
	Vars    int
	Workers int
	Calls   int // by each worker in a long round
	Yield   int // a block yields the processor before one step in Yield; 0: never

	// Patience is how long a round may go with no call returning before it
	// counts as hung. The default is 30 seconds.
	Patience time.Duration
}

const (
	rarity          = 200
	defaultPatience = 30 * time.Second
)

func (c Config) validate() error {
	m := c.Mix
	switch {
	case min(c.Vars, c.Workers, c.Calls) < 1:
		return fmt.Errorf("need at least one variable, worker and call, have %d, %d and %d", c.Vars, c.Workers, c.Calls)
	case min(m.Atomically, m.View, m.Load, m.Store, m.Retry, m.Audit, m.Observe) < 0 || m.total() == 0:
		return fmt.Errorf("the mix %+v needs a positive weight and no negative one", m)
	case c.Yield < 0 || c.Patience < 0:
		return errors.New("yield and patience must not be negative")
	}
	return nil
}

// Configs returns the standard configurations: every workload on every clock,
// named WORKLOAD/CLOCK.
func Configs() []Config {
	var all []Config
	for _, c := range workloads() {
		for _, k := range clocks {
			c := c
			c.Name += "/" + k.name
			c.Clock = k.make

			all = append(all, c)
		}
	}
	return all
}

var clocks = []struct {
	name string
	make func(seed uint64) clock.Clock
}{
	{"local", func(uint64) clock.Clock { return clock.NewLocal() }},
	{"shared", func(uint64) clock.Clock { return clock.NewShared(nil) }},
	{"coarse", func(uint64) clock.Clock { return clock.NewCoarse(clock.NewLocal(), time.Millisecond) }},
	{"skewed", func(seed uint64) clock.Clock { return clock.NewSkewed(clock.NewLocal(), 5*time.Microsecond, seed) }},
}

// Adaptive takes no read locks while no locking transaction runs. Mixed
// policies keep that path cold, so several workloads have few or none.
func workloads() []Config {
	var (
		all      = catalog.Policies()
		adaptive = []policies.Policy{policies.Adaptive()}
		freezing = []policies.Policy{policies.TO(), policies.Pref(), policies.Prio(policies.Normal)}

		everything = Mix{Atomically: 60, View: 15, Load: 10, Store: 12, Retry: 3, Audit: 2, Observe: 3}
		noViews    = Mix{Atomically: 90, Store: 8, Retry: 2}
		stores     = Mix{Atomically: 30, View: 10, Load: 25, Store: 35, Observe: 3}
		waits      = Mix{Atomically: 40, View: 5, Store: 15, Retry: 40, Observe: 10}
		audits     = Mix{Atomically: 55, View: 5, Load: 10, Store: 10, Retry: 2, Audit: 18, Observe: 3}
	)
	return []Config{
		{Name: "mixed", Policies: all, Mix: everything, Vars: 16, Workers: 8, Calls: 1000, Yield: 16},
		{Name: "mixed-hot", Policies: all, Mix: everything, Vars: 3, Workers: 6, Calls: 500, Yield: 4},
		{Name: "mixed-stores", Policies: all, Mix: stores, Vars: 8, Workers: 8, Calls: 1000, Yield: 8},
		{Name: "mixed-retry", Policies: all, Mix: waits, Vars: 8, Workers: 6, Calls: 300, Yield: 6},
		{Name: "mixed-audits", Policies: all, Mix: audits, Vars: 48, Workers: 6, Calls: 400, Yield: 16},
		{Name: "rare-locking", Policies: adaptive, Rare: all, Mix: everything, Vars: 16, Workers: 4, Calls: 4000, Yield: 64},
		{Name: "freezing", Policies: freezing, StrictAttempts: true, Mix: everything, Vars: 8, Workers: 6, Calls: 500, Yield: 8},
		{Name: "adaptive", Policies: adaptive, StrictAttempts: true, Mix: everything, Vars: 16, Workers: 6, Calls: 2000, Yield: 16},
		{Name: "adaptive-no-views", Policies: adaptive, StrictAttempts: true, Mix: noViews, Vars: 24, Workers: 4, Calls: 3000, Yield: 32},
		{Name: "adaptive-audits", Policies: adaptive, StrictAttempts: true, Mix: audits, Vars: 48, Workers: 6, Calls: 400, Yield: 16},
		{Name: "adaptive-wide", Policies: adaptive, StrictAttempts: true, Mix: everything, Vars: 128, Workers: 16, Calls: 250, Yield: 64},
	}
}
