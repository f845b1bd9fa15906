package link

import (
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// ClockError is how far [Router.Now] may be behind the wall clock that it follows.
const ClockError = 20 * time.Microsecond

// A clock is the wall clock as of the last heartbeat, plus the time since. So a
// jump of the wall clock counts only once it has been compared with a node's.
type clock struct {
	start  time.Time
	origin atomic.Int64 // Unix nanoseconds at start
}

func (c *clock) elapsed() time.Duration { return time.Since(c.start) }

// Now returns this machine's time, in Unix nanoseconds. If that is past the
// skew bound of every connected node, it is the nearest node's time instead.
func (r *Router) Now() int64 { return r.clock.origin.Load() + int64(r.clock.elapsed()) }

// compareClocks finds the skew that can be proved: the node read its clock
// between the Hello and now.
func (r *Router) compareClocks(c *conn, w *wire.Welcome) {
	wall, now := r.readClocks()
	ahead, trip, bound := time.Duration(wall-w.Clock), now-c.greeted, time.Duration(w.MaxSkew)
	skew := time.Duration(0)
	if ahead < -bound {
		skew = ahead
	} else if ahead > trip+bound {
		skew = ahead - trip
	}
	if skew != 0 && c.skew == 0 {
		r.options.Log.Warn("this machine's clock is too far from a node's: calls may not keep their real-time order",
			"node", w.Node, "ahead_by", skew, "bound", bound)
	}
	c.skew = skew

	for _, p := range r.peers {
		if other := p.conn; other != nil && other.ready && other.skew.Abs() < skew.Abs() {
			skew = other.skew
		}
	}
	r.clock.origin.Store(wall - int64(skew) - int64(now))
}

// readClocks reads both at one instant: again, if it was interrupted between them.
func (r *Router) readClocks() (wall int64, elapsed time.Duration) {
	for range 10 {
		before := r.clock.elapsed()
		if wall, elapsed = r.options.Wall().UnixNano(), r.clock.elapsed(); elapsed-before < ClockError {
			break
		}
	}
	return wall, elapsed
}
