package stress

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/stm"
)

// A Rig is a runtime and its variables, which live through any number of
// rounds. Each round is one history, and starts where the last one ended.
// A Rig runs one round at a time, and none after a failure.
type Rig struct {
	config  Config
	seed    uint64
	rng     *rand.Rand
	runtime *stm.Runtime
	vars    []variable // config.Vars shared ones, then a private one for each worker
	values  []value    // what vars held when the round began
	workers []*worker
	hot     keyRange // the shared variables that this round uses
	rounds  int
	failure error
}

type keyRange struct{ first, count int }

// A Tally counts what was checked.
type Tally struct {
	Committed, Failed uint64 // transactions; see [history.Outcome]
	Aborted           uint64 // attempts
}

// Transactions returns how many transactions were placed in a serial order.
func (t Tally) Transactions() uint64 { return t.Committed + t.Failed }

// Add adds u to t.
func (t *Tally) Add(u Tally) {
	t.Committed += u.Committed
	t.Failed += u.Failed
	t.Aborted += u.Aborted
}

// New returns a rig for c.
func New(c Config, seed uint64) (*Rig, error) {
	if err := c.validate(); err != nil {
		return nil, fmt.Errorf("stress: config %q: %w", c.Name, err)
	}
	c.Patience = cmp.Or(c.Patience, defaultPatience)
	options := slices.Clip(c.Options)
	if c.Clock != nil {
		options = append(options, stm.WithClock(c.Clock(seed)))
	}
	r := &Rig{
		config: c, seed: seed, rng: rand.New(rand.NewPCG(seed, 0)),
		runtime: stm.New(options...), values: make([]value, c.Vars+c.Workers),
	}
	for i := range r.values {
		r.vars = append(r.vars, newVariable(i))
	}
	for i := range c.Workers {
		w := newWorker(r, 2*i)
		w.private, w.partner = history.Key(c.Vars+i), newWorker(r, 2*i+1)
		r.workers = append(r.workers, w)
	}
	return r, nil
}

// Stats returns the statistics of the rig's runtime.
func (r *Rig) Stats() stm.Stats { return r.runtime.Stats() }

// Turn runs a long round and then some short ones. Errors are as for Long.
func (r *Rig) Turn(shortRounds int) (Tally, error) {
	total, err := r.Long()
	for i := 0; i < shortRounds && err == nil; i++ {
		var tally Tally
		tally, err = r.Short()
		total.Add(tally)
	}
	return total, err
}

// Long runs a round of the configured size, and checks it with [history.Check].
// The error wraps a [*history.ViolationError] or a [*HangError], or names another broken
// promise.
func (r *Rig) Long() (Tally, error) {
	r.hot = keyRange{0, r.config.Vars}
	return r.round(r.workers, r.config.Calls, r.checkCycles)
}

// Short runs a few calls on a few variables, and checks them with
// [history.CheckSerial] as well. Errors are as for Long.
func (r *Rig) Short() (Tally, error) {
	const workers, calls, vars = 4, 6, 3
	count := min(vars, r.config.Vars)
	r.hot = keyRange{r.rng.IntN(r.config.Vars - count + 1), count}
	return r.round(r.workers[:min(workers, len(r.workers))], calls, r.checkCycles, history.CheckSerial)
}

func (r *Rig) checkCycles(h history.History) error {
	if r.config.StrictAttempts {
		return history.CheckStrictAttempts(h)
	}
	return history.Check(h)
}

func (r *Rig) round(workers []*worker, calls int, checks ...func(history.History) error) (Tally, error) {
	if r.failure != nil {
		return Tally{}, r.failure
	}
	r.rounds++
	recorder := history.NewRecorder(r.values)
	err := watch(r.config.Patience, r.returned, func(fail func(error)) { r.drive(recorder, workers, calls, fail) })

	var h history.History
	for _, check := range checks {
		if err == nil {
			h = recorder.History()
			err = check(h)
		}
	}
	if err != nil {
		r.failure = fmt.Errorf("config %s, seed %d, round %d: %w", r.config.Name, r.seed, r.rounds, err)
		return Tally{}, r.failure
	}
	var by [history.Aborted + 1]uint64
	for i := range h.Txns {
		by[h.Txns[i].Outcome]++
	}
	return Tally{by[history.Committed], by[history.Failed], by[history.Aborted]}, nil
}

// drive makes the calls of a round, and ends with a read of every variable.
func (r *Rig) drive(recorder *history.Recorder, workers []*worker, calls int, fail func(error)) {
	for _, w := range workers {
		w.join(recorder, fail)
		w.partner.join(recorder, fail)
	}
	if r.rounds == 1 {
		workers[0].readAll() // binds the variables to the runtime, for Load and Store
	}
	var wg sync.WaitGroup
	start := make(chan struct{})
	for _, w := range workers {
		wg.Go(func() {
			<-start
			for range calls {
				w.randomCall()
			}
		})
	}
	close(start)
	wg.Wait()
	r.values = workers[0].readAll()

	for _, w := range workers {
		w.log, w.partner.log = nil, nil // an idle rig keeps no history
	}
}

// returned counts the calls that have returned.
func (r *Rig) returned() (n uint64) {
	for _, w := range r.workers {
		n += w.returned.Load()
	}
	return n
}
