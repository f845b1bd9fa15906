//go:build explore

package explore

import (
	"context"
	"time"

	"github.com/mvtl/mvtl/internal/step"
)

// A steppedContext is cancelled in steps, by one of the threads.
type steppedContext struct {
	cancelled step.Bool

	mu    step.Mutex
	after []func() // nil where stopped
}

// open is never closed: the engine only asks whether there is a channel.
var open = make(chan struct{})

func (*steppedContext) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*steppedContext) Done() <-chan struct{}       { return open }
func (*steppedContext) Value(any) any               { return nil }

func (c *steppedContext) Err() error {
	if c.cancelled.Load() {
		return context.Canceled
	}
	return nil
}

// AfterFunc serves [step.AfterFunc]. As with the real one, f may still be
// running when stop returns.
func (c *steppedContext) AfterFunc(f func()) (stop func() bool) {
	c.mu.Lock()
	i := len(c.after)
	c.after = append(c.after, f)
	c.mu.Unlock()
	if c.cancelled.Load() {
		c.fire()
	}
	return func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		pending := c.after[i] != nil
		c.after[i] = nil
		return pending
	}
}

func (c *steppedContext) cancel() {
	c.cancelled.Store(true)
	c.fire()
}

func (c *steppedContext) fire() {
	c.mu.Lock()
	due := c.after
	c.after = make([]func(), len(due))
	c.mu.Unlock()
	for _, f := range due {
		if f != nil {
			f()
		}
	}
}
