package stm

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/policies"
)

// A Runtime is one timeline: a clock, a default policy and statistics. Most
// programs need only the default one, which the package's functions use. Make
// others with [New]. A Runtime needs no closing.
type Runtime txn.Ref

var std = New()

// Default returns the Runtime that the package's functions use.
func Default() *Runtime { return std }

// New returns a Runtime.
func New(opts ...RuntimeOption) *Runtime {
	var cfg txn.Config
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&cfg)
		}
	}
	return (*Runtime)(txn.New(cfg))
}

func (rt *Runtime) core() *txn.Runtime { return (*txn.Ref)(rt).Runtime() }

// A RuntimeOption configures a [Runtime]. The zero RuntimeOption does nothing.
type RuntimeOption struct{ apply func(*txn.Config) }

// WithClock takes timestamps from c instead of [clock.Default]. The guarantees
// rest on c keeping within its uncertainty. To use a clock that may not, wrap
// it in [clock.NewShared]. A [clock.Manual] needs no wrapping.
func WithClock(c clock.Clock) RuntimeOption {
	need(c != nil, "WithClock", "clock")
	return RuntimeOption{func(cfg *txn.Config) { cfg.Clock = c }}
}

// WithDefaultPolicy makes p the policy of the transactions that name none,
// instead of [policies.Adaptive].
func WithDefaultPolicy(p policies.Policy) RuntimeOption {
	need(p != nil, "WithDefaultPolicy", "policy")
	return RuntimeOption{func(cfg *txn.Config) { cfg.Policy = p }}
}

// WithoutFloor runs the policies exactly as the paper has them, for studying
// its schedules on a [clock.Manual]. A transaction may then commit before one
// that had already returned, so a write can land under an older one.
// Transactions are serializable, but not strictly. Old versions are kept for
// half a second of the clock's time.
func WithoutFloor() RuntimeOption {
	return RuntimeOption{func(cfg *txn.Config) { cfg.Floorless = true }}
}
