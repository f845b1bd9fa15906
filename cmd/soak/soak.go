package main

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/mvtl/mvtl/internal/check/stress"
)

// shortRounds is how many short rounds follow each long one.
const shortRounds = 4

// soak makes passes over the configurations until s is satisfied. The runtimes
// and variables last the whole run, so whatever they leak adds up.
func soak(s settings, out io.Writer) error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(s.procs))
	// The live heap is small, and by default would be collected all the time.
	defer debug.SetGCPercent(debug.SetGCPercent(400))

	rigs := make([]*stress.Rig, len(s.configs))
	for i, c := range s.configs {
		c.Patience = s.patience
		var err error
		if rigs[i], err = stress.New(c, s.seed+uint64(i)); err != nil {
			return err
		}
	}
	fmt.Fprintf(out, "seed %d, %d configurations, GOMAXPROCS %d on %d cores\n", s.seed, len(rigs), s.procs, runtime.NumCPU())

	var (
		total    stress.Tally
		leaks    = leakCheck{measure: measure}
		start    = time.Now()
		reported time.Duration
	)
	for first := true; ; first = false {
		tally, err := pass(rigs, s.parallel)
		if err != nil {
			return err
		}
		total.Add(tally)
		elapsed := time.Since(start)
		done := elapsed >= s.duration && total.Transactions() >= s.minTransactions
		if !first && !done && elapsed-reported < s.progress {
			continue
		}
		reported = elapsed
		now, err := leaks.sample()
		runtime.KeepAlive(rigs)
		fmt.Fprintf(out, "%8v  %d transactions (%.0f/s), %d aborted attempts, %v\n",
			elapsed.Round(time.Second), total.Transactions(),
			float64(total.Transactions())/max(elapsed.Seconds(), 1e-3), total.Aborted, now)
		if err != nil {
			return err
		}
		if done {
			fmt.Fprintf(out, "ok: %d transactions in %v, no violation, no hang, no leak\n",
				total.Transactions(), elapsed.Round(time.Second))
			return nil
		}
	}
}

// pass gives each rig one turn, several at a time so that one that waits for
// its clock does not idle the machine. After a failure it starts no more turns.
func pass(rigs []*stress.Rig, parallel int) (total stress.Tally, failure error) {
	var (
		wg    sync.WaitGroup
		mu    sync.Mutex
		slots = make(chan struct{}, parallel)
	)
	for _, rig := range rigs {
		slots <- struct{}{}
		mu.Lock()
		failed := failure != nil
		mu.Unlock()
		if failed {
			break
		}
		wg.Go(func() {
			defer func() { <-slots }()
			tally, err := rig.Turn(shortRounds)
			mu.Lock()
			defer mu.Unlock()
			total.Add(tally)
			if failure == nil {
				failure = err
			}
		})
	}
	wg.Wait()
	return total, failure
}
