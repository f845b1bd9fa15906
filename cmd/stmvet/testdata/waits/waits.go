package waits

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/stm"
)

var (
	due     stm.Var[time.Time]
	ready   stm.Var[bool]
	errLate = errors.New("late")
)

func passed(t time.Time) bool       { return !time.Now().Before(t) }
func earlier(now, t time.Time) bool { return now.Before(t) }

func clock(tx stm.Tx) {
	t := due.Get(tx)
	tx.Check(time.Now().After(t))                   // want `^stm.Tx.Check waits for the clock, which wakes no transaction: make an stm.NewTimer`
	tx.Check(t.Before(time.Now()) || ready.Get(tx)) // want `the clock`
	tx.Check(time.Since(t) >= time.Second)          // want `the clock`
	tx.Check(time.Until(t).Seconds() <= 0)          // want `the clock`
	tx.Check(time.Now().Unix() > t.Unix())          // want `the clock`
	tx.Check(passed(t))                             // want `the clock`
	tx.Check(!earlier(time.Now(), t))               // want `the clock`
}

func injected(tx stm.Tx, clock interface{ Now() time.Time }, now, start func() time.Time) {
	tx.Check(clock.Now().After(due.Get(tx))) // want `the clock`
	tx.Check(now().After(due.Get(tx)))       // want `the clock`
	tx.Check(start().After(due.Get(tx)))
}

func underIf(tx stm.Tx) {
	if time.Now().Before(due.Get(tx)) {
		tx.Retry() // want `stm.Tx.Retry waits for the clock`
	}
}

func underFor(tx stm.Tx) {
	for !passed(due.Get(tx)) {
		tx.Retry() // want `the clock`
	}
}

func underSwitch(tx stm.Tx) {
	switch {
	case passed(due.Get(tx)):
	default:
		tx.Retry() // want `the clock`
	}
}

func timeout(tx stm.Tx, deadline time.Time) error {
	if passed(deadline) {
		return errLate
	}
	tx.Check(ready.Get(tx)) // want `the clock`
	return nil
}

// Time cannot end these waits. Only a write can.
func renewal(tx stm.Tx, start time.Time) {
	tx.Check(time.Now().Before(due.Get(tx)))
	tx.Check(!passed(due.Get(tx)))
	tx.Check(time.Since(due.Get(tx)) < time.Second)
	tx.Check(start.After(due.Get(tx)))
	if passed(due.Get(tx)) {
		tx.Retry()
	}
}

func clockAfterAll(tx stm.Tx) error {
	if passed(due.Get(tx)) {
		due.Set(tx, time.Now())
	}
	tx.Check(ready.Get(tx))
	return tx.OrElse(
		func(tx stm.Tx) error { tx.Check(passed(due.Get(tx))); return nil },
		func(stm.Tx) error { return errLate },
	)
}

func wokenByTimer(tx stm.Tx, timer *stm.Timer) {
	tx.Check(timer.Fired(tx) || passed(due.Get(tx)))
}

func state(tx stm.Tx, stop *atomic.Bool, c chan int) {
	tx.Check(ready.Get(tx) || stop.Load()) // want `waits for state outside any Var`
	tx.Check(len(c) == 0)                  // want `waits for state outside any Var`
}

func contexts(ctx context.Context) {
	block := func(tx stm.Tx) error {
		tx.Check(ready.Get(tx) || ctx.Err() != nil) // want `waits for a context that the transaction does not have`
		return nil
	}
	stm.Atomically(block)
	stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		tx.Check(ready.Get(tx) || ctx.Err() != nil)
		return nil
	})
}
