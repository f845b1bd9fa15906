// Package local lets schedules run on package stm.
package local

import (
	"context"
	"errors"
	"sync"
	"testing/synctest"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/schedule"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// A System is a [schedule.System] on a runtime of its own. It must be used in a
// synctest bubble, which is how it tells that a transaction is blocked.
//
// A policy is named as in package catalog, or with its durations in
// nanoseconds: Pref(-10,-20), EpsilonClock(5), MVTIL-early(100) or
// MVTIL-late(100). The name View runs a read-only transaction.
//
// The time of a commit is the one that its policy picked. A View or an attempt
// on the fast path has none.
type System struct {
	clock   *clock.Manual
	runtime *stm.Runtime
	initial map[string]int
	extra   []policies.Policy

	mu   sync.Mutex
	vars map[string]*stm.Var[int]
}

// New returns a System that also knows the extra policies, by their names.
func New(setup schedule.Setup, extra ...policies.Policy) *System {
	s := &System{clock: clock.NewManual(1), initial: setup.Initial, extra: extra, vars: map[string]*stm.Var[int]{}}
	options := []stm.RuntimeOption{stm.WithClock(s.clock)}
	if !setup.Floor {
		options = append(options, stm.WithoutFloor())
	}
	s.runtime = stm.New(options...)
	return s
}

// SetClock moves the runtime's clock.
func (s *System) SetClock(now clock.Timestamp) { s.clock.Set(now) }

// Settle waits until every other goroutine in the bubble is blocked.
func (*System) Settle() { synctest.Wait() }

// Transact runs block as a transaction.
func (s *System) Transact(ctx context.Context, begin schedule.Step, block func(schedule.Tx) error) (schedule.Result, error) {
	run, w := s.runtime.ViewContext, new(witness)
	options := []stm.Option{stm.WithName(begin.Txn), stm.WithMaxAttempts(max(begin.Attempts, 1))}
	if begin.Policy != view {
		var err error
		if w.Policy, err = s.policy(begin.Policy); err != nil {
			return schedule.Result{}, err
		}
		run, options = s.runtime.AtomicallyContext, append(options, stm.WithPolicy(w))
	}

	var earlier stm.Aborts // of the attempts before the last
	attempts := 0
	err := run(ctx, func(tx stm.Tx) error {
		if attempts++; attempts > 1 {
			earlier = s.aborts(begin.Txn)
		}
		return block(attempt{s, tx, begin.Policy == view})
	}, options...)

	switch {
	case err == nil:
		return schedule.Result{Kind: schedule.Committed, At: w.pick}, nil
	case errors.Is(err, stm.ErrConflict):
		return schedule.Result{Kind: schedule.Aborted, Cause: cause(earlier, s.aborts(begin.Txn))}, nil
	case errors.Is(err, schedule.ErrFail):
		return schedule.Result{Kind: schedule.Failed}, nil
	case errors.Is(err, context.Canceled):
		return schedule.Result{Kind: schedule.Canceled}, nil
	}
	return schedule.Result{}, err
}

func (s *System) aborts(txn string) stm.Aborts { return s.runtime.Stats().ByName[txn].Aborts }

func cause(before, after stm.Aborts) schedule.Cause {
	switch {
	case after.Read > before.Read:
		return schedule.ByRead
	case after.Write > before.Write:
		return schedule.ByWrite
	case after.Deadlock > before.Deadlock:
		return schedule.ByDeadlock
	case after.Policy > before.Policy:
		return schedule.ByPolicy
	}
	return ""
}

func (s *System) variable(key string) *stm.Var[int] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.vars[key] == nil {
		s.vars[key] = stm.NewVar(s.initial[key])
	}
	return s.vars[key]
}

type attempt struct {
	system   *System
	tx       stm.Tx
	readOnly bool
}

func (a attempt) Read(key string) (int, error) { return a.system.variable(key).Get(a.tx), nil }

func (a attempt) Write(key string, value int) error {
	if a.readOnly {
		return errors.New("a View cannot write")
	}
	a.system.variable(key).Set(a.tx, value)
	return nil
}
