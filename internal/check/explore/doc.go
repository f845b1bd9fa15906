// Package explore runs small programs of transactions on the real engine, under
// schedules that package sched chooses step by step. It needs a build tag:
//
//	go test -tags explore ./internal/check/explore/...
//
// A run fails if it panics, deadlocks, loses a wake-up or does not end; if its
// values and real-time order are not strictly serializable; if any attempt saw
// a torn state; if a commit is miscounted; or if a lock, pin, waiter or old
// version is left over.
//
// Memory is sequentially consistent here, and threads switch only at steps. So
// weak memory orders and data races on plain fields are out of reach.
package explore
