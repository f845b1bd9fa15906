package clock

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	tickSamples    = 1000
	pingPongRounds = 200

	// spinsPerYield lets a ping-pong finish when its players share one thread's
	// worth of processor. That loosens the bound, and never makes it wrong.
	spinsPerYield = 1 << 12
)

// A probe measures a clock.
type probe struct {
	now func() Timestamp

	// pin keeps the calling goroutine on the given CPUs until unpin is called.
	pin func(cpus []int) (unpin func())
}

// isFine reports whether the clock ever takes a step of at most fineTick.
func (p probe) isFine() bool {
	last := p.now()
	for range tickSamples {
		now := p.now()
		if now > last && now <= last.Add(fineTick) {
			return true
		}
		last = now
	}
	return false
}

// epsilon bounds the offset between the clocks of any two nodes, by the method
// of Ordo (Kashyap et al., EuroSys 2018). A reading sent from one node to
// another seems to take its true delay plus the receiver's lead. Delays are
// positive, so even the shortest trip is no less than that lead.
func (p probe) epsilon(nodes []Node) time.Duration {
	var epsilon time.Duration
	for i, a := range nodes {
		for _, b := range nodes[:i] {
			var r rally
			var toA, toB time.Duration
			var players sync.WaitGroup
			players.Go(func() { toA = p.play(&r, a, 0) })
			players.Go(func() { toB = p.play(&r, b, 1) })
			players.Wait()
			epsilon = max(epsilon, toA, toB)
		}
	}
	return epsilon
}

// A rally passes readings between two players, who take turns.
type rally struct {
	turn atomic.Int32
	sent Timestamp // belongs to the player whose turn it is
}

// play takes every other turn on node, and returns the shortest trip to it.
func (p probe) play(r *rally, node Node, firstTurn int32) time.Duration {
	unpin := p.pin(node.CPUs)
	defer unpin()
	shortest := time.Duration(math.MaxInt64)
	for turn := firstTurn; turn <= 2*pingPongRounds; turn += 2 {
		for spins := 1; r.turn.Load() != turn; spins++ {
			if spins%spinsPerYield == 0 {
				runtime.Gosched()
			}
		}
		now := p.now()
		if turn > 0 {
			shortest = min(shortest, time.Duration(now-r.sent))
		}
		r.sent = now
		r.turn.Store(turn + 1)
	}
	return shortest
}
