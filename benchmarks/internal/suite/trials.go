package suite

import (
	"fmt"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// tally is a count that one goroutine keeps.
type tally struct {
	n int64
	_ workload.Pad
}

// rally is ping-pong. Each worker serves on a court of its own, where another
// goroutine returns.
type rally struct {
	courts []peers.Court
	served []tally
	final  []chan int64
}

// lastServe, added to a counter, tells the returning side to stop.
const lastServe = 1<<40 + 1

func startRally(p peers.Peer, goroutines int) workload.Trial {
	r := &rally{courts: p.Courts(goroutines / 2), served: make([]tally, goroutines/2)}
	for _, court := range r.courts {
		final := make(chan int64, 1)
		r.final = append(r.final, final)
		go func() {
			var count int64
			for count < lastServe {
				count = court.Hit(1, 1)
			}
			final <- count
		}()
	}
	return r
}

func (r *rally) Step(worker, n int) workload.Counts {
	for range n {
		r.courts[worker].Hit(0, 1)
	}
	r.served[worker].n += int64(n)
	return workload.Counts{Ops: int64(n)}
}

func (r *rally) Finish() (err error) {
	for i, court := range r.courts {
		court.Hit(0, lastServe)
		if hits, want := <-r.final[i]-lastServe-1, 2*r.served[i].n; hits != want {
			err = fmt.Errorf("court %d counted %d hits of %d", i, hits, want)
		}
	}
	return err
}

type loads struct {
	load  func(n int) int64
	wrong []tally
}

func startLoads(p peers.Peer, goroutines int) workload.Trial {
	return &loads{load: p.Loader(), wrong: make([]tally, goroutines)}
}

func (l *loads) Step(worker, n int) workload.Counts {
	n *= 1024 // a load can cost a hundredth of the clock reading between steps
	if l.load(n) != int64(n) {
		l.wrong[worker].n++
	}
	return workload.Counts{Ops: int64(n)}
}

func (l *loads) Finish() error {
	for worker := range l.wrong {
		if l.wrong[worker].n > 0 {
			return fmt.Errorf("goroutine %d loaded a wrong value", worker)
		}
	}
	return nil
}
