package collections

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/stm"
)

// Histories of a Queue and an stm.Timer together: clients push, pop with a
// timeout, look at the timer and stop it, before, at and after its deadline.

const deadline = time.Minute // of a bubble's clock

type timeoutCall string

const (
	callPush  timeoutCall = "push"
	callPop   timeoutCall = "pop" // a value, or else the timeout, or else nothing
	callFired timeoutCall = "fired"
	callStop  timeoutCall = "stop"
	callWait  timeoutCall = "wait" // for the timer, but no longer than an hour
)

type timeoutResult struct {
	popped, fired, stopped bool
	at                     time.Duration // when the call returned
}

// A timeoutState is what the calls so far have shown. The timer fires by itself,
// so the model fires it when a call first sees that.
type timeoutState struct {
	queued              int
	due, fired, stopped bool // due: too late to stop
}

func (s timeoutState) step(call timeoutCall, r timeoutResult) (next timeoutState, ok bool) {
	switch {
	case call == callPush:
		s.queued++
		return s, true
	case call == callStop && r.stopped:
		ok, s.stopped = !s.due && !s.stopped && r.at <= deadline, true
		return s, ok
	case call == callStop:
		s.due = !s.stopped
		return s, s.stopped || r.at >= deadline
	case r.popped:
		s.queued--
		return s, s.queued >= 0
	case call == callPop && s.queued > 0:
		return s, false
	case r.fired:
		s.due, s.fired = true, true
		return s, !s.stopped && r.at >= deadline
	case call == callWait:
		return s, s.stopped
	}
	return s, !s.fired
}

// A timer is an stm.Timer, or a faulty one.
type timer interface {
	Fired(stm.Tx) bool
	Wait(stm.Tx)
	Stop() bool
}

func TestTimeoutHistories(t *testing.T) {
	for seed := range 300 * *seeds {
		require.NoError(t, checkTimeouts(t, seed, func() timer { return stm.NewTimer(deadline) }), "seed %d", seed)
	}
}

// An unstoppable timer claims to stop, and fires all the same.
type unstoppable struct {
	*stm.Timer
	decoy *stm.Timer
}

func (u unstoppable) Stop() bool { return u.decoy.Stop() }

func TestTimeoutHistoriesExposeFaultyTimers(t *testing.T) {
	for name, faulty := range map[string]func() timer{
		"early":       func() timer { return stm.NewTimer(deadline / 2) },
		"late":        func() timer { return stm.NewTimer(2 * time.Hour) },
		"unstoppable": func() timer { return unstoppable{stm.NewTimer(deadline), stm.NewTimer(deadline)} },
	} {
		t.Run(name, func(t *testing.T) {
			var err error
			for seed := uint64(0); seed < 200 && err == nil; seed++ {
				err = checkTimeouts(t, seed, faulty)
			}
			requireNotLinearizable(t, err)
		})
	}
}

func checkTimeouts(t *testing.T, seed uint64, newTimer func() timer) error {
	const clients, calls = 3, 5
	choices := []timeoutCall{callPush, callPush, callPop, callPop, callPop, callFired, callFired, callWait, callStop}
	var log history.Log[timeoutCall, timeoutResult]
	synctest.Test(t, func(t *testing.T) {
		var wg sync.WaitGroup
		w, q, timeout, began := newWorld(t), NewQueue[int](), newTimer(), time.Now()
		for client := range clients {
			wg.Go(func() {
				rng := rand.New(rand.NewPCG(seed, uint64(client)))
				for range calls {
					if rng.IntN(2) == 0 {
						<-time.After(deadline / 2)
					}
					call := choices[rng.IntN(len(choices))]
					log.Do(client, call, func() timeoutResult {
						r := call.run(w, q, timeout, anyPolicy(rng))
						r.at = time.Since(began)
						return r
					})
				}
			})
		}
		wg.Wait()
	})
	return history.Model[timeoutState, timeoutCall, timeoutResult]{Step: timeoutState.step}.Check(log.Events())
}

func (call timeoutCall) run(w world, q *Queue[int], timeout timer, policy stm.Option) (r timeoutResult) {
	firstOf := func(blocks ...func(stm.Tx)) {
		var alternatives []func(stm.Tx) error
		for _, block := range blocks {
			alternatives = append(alternatives, infallible(block))
		}
		w.do(func(tx stm.Tx) {
			r = timeoutResult{}
			_ = tx.OrElse(alternatives...)
			runtime.Gosched()
		}, policy)
	}
	expire := func(tx stm.Tx) { timeout.Wait(tx); r.fired = true }
	switch call {
	case callPush:
		w.do(func(tx stm.Tx) { q.Push(tx, 0) }, policy)
	case callPop:
		firstOf(func(tx stm.Tx) { _, r.popped = q.Pop(tx) }, expire, func(stm.Tx) {})
	case callFired:
		w.view(func(tx stm.Tx) { r.fired = timeout.Fired(tx) })
	case callStop:
		r.stopped = timeout.Stop()
	case callWait:
		patience := stm.NewTimer(time.Hour)
		defer patience.Stop()
		firstOf(expire, patience.Wait)
	}
	return r
}
