package recipes

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

const crowd = 2000

// get returns the result of f, as one transaction.
func get[T any](t *testing.T, f func(stm.Tx) T) T {
	t.Helper()
	value, err := stm.AtomicallyValue(t.Context(), func(tx stm.Tx) (T, error) { return f(tx), nil })
	assert.NoError(t, err)
	return value
}

// start calls run in a goroutine. stop cancels it, and returns its error.
func start(t *testing.T, run func(context.Context) error) (stop func() error) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- run(ctx) }()
	return func() error {
		cancel()
		return <-done
	}
}
