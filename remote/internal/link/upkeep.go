package link

import (
	"errors"
	"slices"
	"time"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// searchEvery is how often nodes are asked for news while a call is parked.
const searchEvery = 25 * time.Millisecond

// maintain sends heartbeats, ends silent streams, and looks for leaders.
func (r *Router) maintain() {
	timeout := time.Duration(r.welcome.Load().ClientTimeout)
	beat := time.NewTicker(min(timeout/5, time.Second))
	defer beat.Stop()
	var search <-chan time.Time
	for {
		select {
		case <-r.ctx.Done():
			return
		case err := <-r.options.Failed:
			r.refuse(wire.Fail(wire.Code_REFUSED, "the cluster has failed: %v", err))
		case <-r.stuck:
			if search == nil {
				search = time.After(searchEvery)
			}
			continue
		case <-search:
		case <-beat.C:
		}
		if search = nil; r.tend(timeout) {
			search = time.After(searchEvery)
		}
	}
}

var errSilent = errors.New("it has stopped answering")

// tend reports whether calls are still parked.
func (r *Router) tend(timeout time.Duration) (searching bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	searching = len(r.parked) > 0
	now := r.clock.elapsed()
	for name, p := range r.peers {
		member := slices.ContainsFunc(r.members, func(m *wire.Member) bool { return m.Name == name })
		switch c := p.conn; {
		case c == nil && (searching || member && p.failures > 0):
			r.connect(p)
		case c == nil:
		case c.greeted != 0 && now-max(c.greeted, time.Duration(c.heard.Load())) > timeout*4/5:
			c.end(errSilent)
		default:
			r.greet(c)
		}
	}
	return searching
}
