package stm

import (
	"fmt"

	"github.com/mvtl/mvtl/internal/engine"
	"github.com/mvtl/mvtl/policies"
)

// An Option configures one call. Of two that set the same thing, the later
// wins. The zero Option does nothing.
type Option struct {
	policy      policies.Policy
	name        string
	maxAttempts int
}

// WithPolicy runs the transaction under p instead of the runtime's default.
func WithPolicy(p policies.Policy) Option {
	need(p != nil, "WithPolicy", "policy")
	return Option{policy: p}
}

// WithMaxAttempts gives up once n attempts have conflicted, with an error that
// is [ErrConflict]. Attempts that end in [Tx.Retry] do not count. It panics if
// n is less than one.
func WithMaxAttempts(n int) Option {
	if n < 1 {
		panic(fmt.Sprintf("stm: WithMaxAttempts(%d): there must be at least one attempt", n))
	}
	return Option{maxAttempts: n}
}

// WithName labels the transaction in statistics, profiles and traces. Name a
// kind of transaction, not an instance: past about 4,000 pairs of name and
// policy, a runtime counts new names together as "(other)".
func WithName(name string) Option { return Option{name: name} }

func (o *Option) apply(to *engine.Options) {
	if o.policy != nil {
		to.Policy = o.policy
	}
	if o.name != "" {
		to.Name = o.name
	}
	if o.maxAttempts != 0 {
		to.MaxAttempts = o.maxAttempts
	}
}
