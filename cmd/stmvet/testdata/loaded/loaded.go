package loaded

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

type server struct {
	mu    sync.Mutex
	name  string
	calls int
	hits  atomic.Int64
}

func (s *server) rename(name string) { s.name = name }
func (s *server) lock()              { s.mu.Lock() }
func (s *server) serve()             { s.lock(); s.calls++; s.mu.Unlock() }

var (
	table   stm.Var[map[string]int]
	list    stm.Var[[]int]
	current stm.Var[*server]
	queue   collections.Queue[*server]
)

func load() *server { return current.Load() }

func changed(mu *sync.Mutex) func() {
	mu.Lock()
	table.Load()["a"] = 1              // want `changes memory`
	delete(table.Load(), "a")          // want `delete changes memory`
	slices.Sort(list.Load())           // want `slices.Sort changes memory`
	list.Store(append(list.Load(), 1)) // want `may write to an array`
	load().rename("")                  // want `call of rename changes memory`
	go func() { load().name = "" }()   // want `changes memory`
	return func() {
		table.Load()["a"]++ // want `changes memory`
	}
}

func captured() {
	m, own := table.Load(), maps.Clone(table.Load())
	go func() {
		m["a"] = 1 // want `changes memory`
		own["a"] = 1
	}()
	stm.Atomically(func(tx stm.Tx) error {
		m["a"] = 1 // want `changes memory`
		s, _ := queue.Pop(tx)
		tx.OnCommit(func() { s.rename("mine") })
		return nil
	})
}

func copied() {
	m := maps.Clone(table.Load())
	m["a"] = 1
	table.Store(m)
}

func synchronized() {
	s := load()
	s.serve()
	s.hits.Add(1)
	s.mu.Lock()
	s.calls++
}

func viewed(ctx context.Context, snapshot *stm.Snapshot) {
	m, _ := stm.ViewValue(ctx, func(tx stm.Tx) (map[string]int, error) { return table.Get(tx), nil })
	m["a"] = 1 // want `changes memory`

	var shared, own []int
	snapshot.View(func(tx stm.Tx) error {
		shared, own = list.Get(tx), slices.Clone(list.Get(tx))
		return nil
	})
	shared[0] = 1 // want `changes memory`
	own[0] = 1
}

func taken() {
	var s *server
	stm.Atomically(func(tx stm.Tx) error {
		s, _ = queue.Pop(tx)
		return nil
	})
	s.rename("mine")
}
