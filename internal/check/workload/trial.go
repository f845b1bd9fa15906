package workload

import "fmt"

// Pad keeps what one goroutine writes off the cache lines of the next. It is
// two lines wide, because processors fetch lines in pairs.
type Pad [128]byte

// source is all that a goroutine's transactions are drawn from.
type source struct {
	worker int
	rand   Rand
	stamps int64
}

// stamp returns a value that no other transaction writes.
func (s *source) stamp() int64 {
	s.stamps++
	return s.stamps<<24 | int64(s.worker)
}

// client is the state of one goroutine.
type client struct {
	_      Pad
	source source
	done   int64
	torn   int64 // sums that came out wrong
	batch  [MaxBatch]Txn
	keys   [MaxBatch * MaxUnsorted]int32
	_      Pad
}

func (c *client) reset(spec *Spec, worker int) {
	c.source = source{worker: worker, rand: NewRand(worker)}
	for i := range c.batch {
		c.batch[i].Keys = c.keys[i*spec.keys:][:spec.keys]
	}
}

type tableTrial struct {
	spec    Spec
	table   Table
	clients []client
}

// Start makes a fresh table and prepares the given number of goroutines.
func (s Spec) Start(newTable func(vars int) Table, workers int) Trial {
	tr := &tableTrial{spec: s, table: newTable(s.vars + workers*s.perWorker), clients: make([]client, workers)}
	for i := range tr.clients {
		tr.clients[i].reset(&tr.spec, i)
	}
	return tr
}

func (tr *tableTrial) Step(worker, n int) Counts {
	c := &tr.clients[worker]
	batch := c.batch[:n]
	tr.spec.draw(&c.source, batch)
	tr.table.Run(batch)
	c.done += int64(n)

	var aborts int64
	for i := range batch {
		t := &batch[i]
		aborts += int64(t.Aborts)
		// A sum covers either all that transfers touch, or variables that nothing writes.
		if (t.Kind == Sum || t.Kind == SumAndMove) && t.Total != int64(len(t.Keys))*Initial {
			c.torn++
		}
	}
	if tr.spec.split && worker%2 == 1 {
		return Counts{Background: int64(n)}
	}
	return Counts{Ops: int64(n), Aborts: aborts}
}

func (tr *tableTrial) HasBackground() bool { return tr.spec.split }

// Finish replays every goroutine's transactions on a model and compares.
func (tr *tableTrial) Finish() error {
	m := newModel(tr.table.Values())
	for worker := range tr.clients {
		c := &tr.clients[worker]
		if c.torn > 0 {
			return fmt.Errorf("goroutine %d read %d wrong sums", worker, c.torn)
		}
		c.reset(&tr.spec, worker)
		for left := c.done; left > 0; left -= MaxBatch {
			batch := c.batch[:min(left, MaxBatch)]
			tr.spec.draw(&c.source, batch)
			m.apply(batch)
		}
		m.endWorker()
	}
	return m.check()
}
