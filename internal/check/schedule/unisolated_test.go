package schedule_test

import (
	"context"
	"errors"
	"maps"
	"sync"
	"testing/synctest"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/schedule"
)

// unisolated is a system in which every write is seen at once, and never undone.
type unisolated struct {
	mu     sync.Mutex
	values map[string]int
}

func newUnisolated(setup schedule.Setup) *unisolated {
	u := &unisolated{values: map[string]int{}}
	maps.Copy(u.values, setup.Initial)
	return u
}

func (*unisolated) SetClock(clock.Timestamp) {}

func (*unisolated) Settle() { synctest.Wait() }

func (u *unisolated) Transact(ctx context.Context, _ schedule.Step, block func(schedule.Tx) error) (schedule.Result, error) {
	switch err := block(u); {
	case errors.Is(err, schedule.ErrFail):
		return schedule.Result{Kind: schedule.Failed}, nil
	case ctx.Err() != nil:
		return schedule.Result{Kind: schedule.Canceled}, nil
	default:
		return schedule.Result{Kind: schedule.Committed}, err
	}
}

func (u *unisolated) Read(key string) (int, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.values[key], nil
}

func (u *unisolated) Write(key string, value int) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.values[key] = value
	return nil
}
