package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mvtl/mvtl/tables"
)

// A fleet is made-up instances, which are replaced one by one as in a rollout.
// Each keeps its address, so a true snapshot has every address exactly once.
type fleet struct {
	registry *registry
	releases []int // that each instance runs
}

func launch(ctx context.Context, r *registry, size int) (*fleet, error) {
	f := &fleet{r, make([]int, size)}
	for i := range size {
		if err := r.register(ctx, f.instance(i, 0), ""); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (f *fleet) instance(i, release int) instance {
	return instance{
		ID:      fmt.Sprintf("load-r%d-%d", release, i),
		Service: fmt.Sprintf("load-%d", i/10),
		Address: fmt.Sprintf("host-%d:80", i),
		Tags:    []string{fmt.Sprintf("release-%d", release)},
	}
}

// upgrade replaces the i'th instance by one of the next release.
func (f *fleet) upgrade(ctx context.Context, i int) error {
	old, next := f.instance(i, f.releases[i]), f.instance(i, f.releases[i]+1)
	err := f.registry.register(ctx, next, old.ID)
	if err == nil {
		f.releases[i]++
	}
	return err
}

// churn upgrades an instance every millisecond, until ctx ends. It passes over
// those that a client has deleted or changed.
func (f *fleet) churn(ctx context.Context) error {
	for tick := time.Tick(time.Millisecond); ; <-tick {
		switch err := f.upgrade(ctx, rand.IntN(len(f.releases))); {
		case ctx.Err() != nil:
			return nil
		case err != nil && !errors.Is(err, errNotFound) && !errors.Is(err, tables.ErrDuplicate):
			return err
		}
	}
}
