package txn

import (
	"context"

	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/policies"
)

// Options are the settings of one call. The zero Options are the default.
type Options struct {
	Context     context.Context
	Policy      policies.Policy
	Name        string
	MaxAttempts int

	at     *Snapshot // of a View
	logged bool      // a View logs its reads from the start
}

// An Option is some Options, in a form that a public type can be defined as.
type Option struct {
	policy      policies.Policy
	name        string
	maxAttempts int
}

// Option returns one that sets what o does, but for the context.
func (o Options) Option() Option { return Option{o.Policy, o.Name, o.MaxAttempts} }

// Add sets what opt does.
func (o *Options) Add(opt *Option) {
	if opt.policy != nil {
		o.Policy = opt.policy
	}
	if opt.name != "" {
		o.Name = opt.name
	}
	if opt.maxAttempts != 0 {
		o.MaxAttempts = opt.maxAttempts
	}
}

func (t *Txn) configure(opts *Options) error {
	t.customised, t.options, t.retried = true, *opts, opts.logged
	if opts.Context != nil && opts.Context.Done() != nil {
		t.ctx = opts.Context
	}
	plain := t.currentTally().Label
	label := stats.Label{Policy: plain.Policy, Name: opts.Name}
	if opts.Policy != nil && !t.readOnly {
		label.Policy = opts.Policy.Name()
	}
	if label != plain {
		if t.lastTally == nil || t.lastTally.Label != label {
			t.lastTally = t.rt.ledger.Tally(label)
		}
		t.tally = t.lastTally
	}
	return t.contextErr()
}

func (t *Txn) policy() policies.Policy {
	if t.options.Policy != nil {
		return t.options.Policy
	}
	return t.rt.policy
}

func (t *Txn) contextErr() error {
	if t.ctx == nil {
		return nil
	}
	return t.ctx.Err()
}
