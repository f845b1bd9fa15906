package engine

import (
	"math/bits"
	"runtime"
	"sync"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/policies"
)

// padding keeps its neighbours on different cache lines, and out of the pair
// of lines that x86 fetches together.
type padding [128]byte

// A Runtime is one timeline, and all that its transactions share.
type Runtime struct {
	// registry counts the locking attempts: in its low half those running, and
	// in its high half those ever begun.
	registry step.Uint64
	tickets  step.Int64 // ages of transactions
	starving step.Int64 // attempts running under callStarving
	_        padding

	time      timeline
	floorless bool
	policy    policies.Policy
	optimist  policies.Optimist // policy, if it is one
	tally     *tally            // of unnamed transactions under policy
	viewTally *tally            // of unnamed views
	lanes     []lane
	pins      pinBoard
	_         padding

	overflow sync.Pool // of *Txn, when a lane's is in use
	waits    step.Mutex
	janitor  janitor
	ledger   ledger
	profile  profile
}

// A lane holds what one processor uses, so that processors share no lines.
type lane struct {
	idle step.Pointer[Txn]

	mu     step.Mutex
	listed []*annex // those with old versions, for the janitor

	_ padding
}

// Config is the settings of a Runtime. The zero Config is the default.
type Config struct {
	Clock     clock.Clock
	Policy    policies.Policy
	Floorless bool
}

// New returns a Runtime.
func New(cfg Config) *Runtime {
	if cfg.Clock == nil {
		cfg.Clock = clock.Default()
	}
	if cfg.Policy == nil {
		cfg.Policy = policies.Adaptive()
	}
	procs := max(runtime.GOMAXPROCS(0), runtime.NumCPU(), 4)
	rt := &Runtime{
		time:      newTimeline(cfg.Clock, cfg.Floorless),
		floorless: cfg.Floorless,
		policy:    cfg.Policy,
		lanes:     make([]lane, 1<<bits.Len(uint(procs-1))),
	}
	rt.optimist, _ = cfg.Policy.(policies.Optimist)
	rt.ledger.init(len(rt.lanes))
	rt.tally = rt.ledger.tally(Label{Policy: cfg.Policy.Name()})
	rt.viewTally = rt.ledger.tally(Label{Policy: viewLabel})
	if cfg.Floorless {
		rt.register() // for good: anyone may come and write in the past
	}
	return rt
}

func (rt *Runtime) register()   { rt.registry.Add(1<<32 | 1) }
func (rt *Runtime) unregister() { rt.registry.Add(^uint64(0)) }

// pastIsOpen reports whether some attempt may yet write at a timestamp that
// has already been handed out.
func (rt *Runtime) pastIsOpen() bool { return uint32(rt.registry.Load()) != 0 }

// getTxn returns an idle Txn. A lane costs half of what a sync.Pool does.
func (rt *Runtime) getTxn() *Txn {
	i := step.Proc() & (len(rt.lanes) - 1)
	t := rt.lanes[i].idle.Swap(nil)
	if t == nil {
		if t, _ = rt.overflow.Get().(*Txn); t == nil {
			t = newTxn(rt)
		}
	}
	t.lane = i
	return t
}

// putTxn takes back a Txn whose attempt has ended. One with large logs goes
// where the collector can take it.
func (rt *Runtime) putTxn(t *Txn) {
	large := t.trim()
	if large || !rt.lanes[t.lane].idle.CompareAndSwap(nil, t) {
		rt.overflow.Put(t)
	}
}

// Unwrap returns the Runtime inside an *stm.Runtime. Package stm sets it, so
// that its neighbours can reach what it does not export.
var Unwrap func(public any) *Runtime
