package stm

import (
	"fmt"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/policies"
)

// An Option configures one call. Of two that set the same thing, the later
// wins. The zero Option does nothing.
type Option txn.Option

// WithPolicy runs the transaction under p instead of the runtime's default.
func WithPolicy(p policies.Policy) Option {
	need(p != nil, "WithPolicy", "policy")
	return Option(txn.Options{Policy: p}.Option())
}

// WithMaxAttempts gives up once n attempts have conflicted, with an error that
// is [ErrConflict]. Attempts that end in [Tx.Retry] do not count. It panics if
// n is less than one.
func WithMaxAttempts(n int) Option {
	if n < 1 {
		panic(fmt.Sprintf("stm: WithMaxAttempts(%d): there must be at least one attempt", n))
	}
	return Option(txn.Options{MaxAttempts: n}.Option())
}

// WithName labels the transaction in statistics, profiles and traces. Name a
// kind of transaction, not an instance: past about 4,000 pairs of name and
// policy, a runtime counts new names together as "(other)".
func WithName(name string) Option { return Option(txn.Options{Name: name}.Option()) }
