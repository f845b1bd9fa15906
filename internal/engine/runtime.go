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

	time       timeline
	floorless  bool
	policy     policies.Policy
	optimistic bool // the policy's first attempt is
	lanes      []lane
	pins       pinBoard
	_          padding

	spareTxns sync.Pool
	waits     step.Mutex
	janitor   janitor
	ledger    ledger
	profile   profile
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
	rt.optimistic = isOptimistic(cfg.Policy, 0, 0)
	rt.ledger.init(len(rt.lanes), cfg.Policy.Name())
	if cfg.Floorless {
		rt.registry.Add(1) // for good: anyone may come and write in the past
	}
	return rt
}

func isOptimistic(p policies.Policy, conflicts, size int) bool {
	optimist, ok := p.(policies.Optimist)
	return ok && optimist.Optimistic(conflicts, size)
}

// everywhere counts the locking attempts of all runtimes. It lets Load skip
// looking for its cell's.
var everywhere struct {
	_       padding
	lockers step.Uint64
	_       padding
}

func (rt *Runtime) register() {
	everywhere.lockers.Add(1)
	rt.registry.Add(1<<32 | 1)
}

func (rt *Runtime) unregister() {
	rt.registry.Add(^uint64(0))
	everywhere.lockers.Add(^uint64(0))
}

// pastIsOpen reports whether some attempt may yet write at a timestamp that
// has already been handed out.
func (rt *Runtime) pastIsOpen() bool { return uint32(rt.registry.Load()) != 0 }
