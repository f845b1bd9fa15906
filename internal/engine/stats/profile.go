package stats

import (
	"maps"
	"runtime"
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

// A Profile estimates the number of events at each Site.
type Profile struct {
	Rate atomic.Int64 // one event in so many is sampled, or none if it is zero

	mu    sync.Mutex
	sites map[Site]int64
}

// Sites returns the estimates.
func (p *Profile) Sites() map[Site]int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.sites)
}

// Sample adds to the estimate for site, with the caller's stack.
func (p *Profile) Sample(site Site, weight int64) {
	runtime.Callers(3, site.Stack[:])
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
