package engine

// Conflicts and waits, as the profile and the execution trace see them. Only
// the slow paths come here.

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"runtime/trace"
	"sync"
	"sync/atomic"
)

// A Site is where in the program, and on which variable, an event happened.
type Site struct {
	Label
	Variable string
	Event    Counter // a cause of aborts, Waits, or Commits for a write to a contended variable
	Stack    [32]uintptr
}

// maxSites bounds the profile. Past it, new variables are counted together.
const maxSites = 1 << 14

type profile struct {
	rate atomic.Int64

	mu    sync.Mutex
	sites map[Site]int64
}

// SetProfileRate samples one event in rate, or none if it is zero, and returns
// the previous rate.
func (rt *Runtime) SetProfileRate(rate int) int { return int(rt.profile.rate.Swap(int64(rate))) }

// Profile returns the estimated number of events at each site.
func (rt *Runtime) Profile() map[Site]int64 {
	rt.profile.mu.Lock()
	defer rt.profile.mu.Unlock()
	return maps.Clone(rt.profile.sites)
}

// report records an abort or a wait at c, which is nil or not latched.
func (t *Txn) report(event Counter, c *Cell) {
	if trace.IsEnabled() && event != Waits {
		trace.Log(t.traceContext(), "stm.rerun", t.traceLabel()+": "+describe(event, c))
	}
	if rate := t.rt.profile.rate.Load(); rate > 0 && rand.Int64N(rate) == 0 {
		t.sample(event, c, rate)
		if c != nil {
			// The other party is gone, but the next writer of c is a fair sample of it.
			c.latch(latched)
			c.extend(&t.spares).watched = true
			c.unlatch()
		}
	}
}

func (t *Txn) reportWriter() {
	for _, c := range t.overwrote {
		if rate := t.rt.profile.rate.Load(); rate > 0 {
			t.sample(Commits, c, rate)
		}
	}
	t.overwrote = nil
}

func (t *Txn) sample(event Counter, c *Cell, weight int64) {
	site := Site{Label: t.currentTally().label, Variable: c.label(), Event: event}
	runtime.Callers(3, site.Stack[:])
	p := &t.rt.profile
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.sites == nil {
		p.sites = make(map[Site]int64)
	}
	if _, known := p.sites[site]; !known && len(p.sites) >= maxSites {
		site.Variable = otherName
	}
	p.sites[site] += weight
}

// label returns the name of c, or else its address.
func (c *Cell) label() string {
	if c == nil {
		return "(none)"
	}
	name := ""
	c.latch(latched)
	if c.annex != nil {
		name = c.annex.name
	}
	c.unlatch()
	if name == "" {
		return fmt.Sprintf("%p", c)
	}
	return name
}

// describe says in words why an attempt aborted.
func describe(cause Counter, c *Cell) string {
	switch {
	case cause == PolicyAborts || c == nil:
		return "the policy chose no timestamp that it could commit at"
	case cause == ReadAborts:
		return "read conflict on variable " + c.label()
	case cause == WriteAborts:
		return "write conflict on variable " + c.label()
	default:
		return "deadlock on variable " + c.label()
	}
}

func (t *Txn) traceContext() context.Context {
	if t.ctx != nil {
		return t.ctx
	}
	return context.Background()
}

func (t *Txn) traceLabel() string {
	if label := t.currentTally().label; label.Name != "" {
		return label.Name
	}
	return t.currentTally().label.Policy
}

func (t *Txn) traceRegion(kind string) *trace.Region {
	return trace.StartRegion(t.traceContext(), kind+" "+t.traceLabel())
}
