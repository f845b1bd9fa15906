package tables

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

const size = 100_000

var systems = []struct {
	name string
	make func() Store
}{
	{"mvtl", func() Store { return newMVTL() }},
	{"statedb", newStateDB},
	{"memdb", newMemDB},
}

// A client works on rows that no other client uses.
type client struct {
	Store
	rng      *rand.Rand
	source   rand.PCG
	in, out  []*Instance // the rows that are in the store, and those that are not
	services []string
	_        [128]byte // keeps clients off each other's cache lines
}

// fill puts n rows in a new store, with keys in no order. It returns the given
// number of clients, and how many bytes the store took for a row.
func fill(newStore func() Store, n, clients int) (all []*client, bytes float64) {
	rng, services := rand.New(rand.NewPCG(1, 2)), make([]string, n/100)
	for i := range services {
		services[i] = fmt.Sprintf("service-%d", i)
	}
	rows := make([]*Instance, n+n/50)
	for i, p := range rng.Perm(len(rows)) {
		rows[i] = &Instance{
			ID:      fmt.Sprintf("%016x", rng.Uint64()),
			Address: fmt.Sprintf("10.%d.%d.%d:8080", p>>16, p>>8&255, p&255),
			Service: services[rng.IntN(len(services))],
			Node:    rng.Uint32N(uint32(n / 5)),
			Load:    1,
		}
	}
	before, store := heap(), newStore()
	for batch := range slices.Chunk(rows[:n], 100) {
		store.Put(batch...)
	}
	bytes = (heap() - before) / float64(n)
	in, out := n/clients, n/50/clients
	for i := range clients {
		c := &client{Store: store, services: services, in: rows[i*in:][:in], out: rows[n+i*out:][:out]}
		c.source.Seed(3, uint64(i))
		c.rng, all = rand.New(&c.source), append(all, c)
	}
	return all, bytes
}

func heap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func (c *client) row() *Instance  { return c.in[c.rng.IntN(len(c.in))] }
func (c *client) service() string { return c.services[c.rng.IntN(len(c.services))] }

var reads = []struct {
	name string
	run  func(*client) int64
}{
	{"get", func(c *client) int64 { return c.Get(c.row().ID).Load }},
	{"unique", func(c *client) int64 { return c.AtAddress(c.row().Address).Load }},
	{"find", func(c *client) int64 { return c.OfService(c.service()) }},
	{"scan", func(c *client) int64 { return c.All() }},
}

var writes = []struct {
	name string
	run  func(*client)
}{
	{"update", func(c *client) { c.Update(c.row().ID, func(r *Instance) { r.Load++ }) }},
	{"move", func(c *client) { // an update that changes an index key
		service := c.service()
		c.Update(c.row().ID, func(r *Instance) { r.Service = service })
	}},
	{"delete+insert", func(c *client) { // two transactions, on different rows
		old, fresh := &c.in[c.rng.IntN(len(c.in))], &c.out[c.rng.IntN(len(c.out))]
		c.Delete(*old)
		c.Put(*fresh)
		*old, *fresh = *fresh, *old
	}},
}

// The stores must do the same work for the figures to be comparable.
func TestStoresAgree(t *testing.T) {
	var want []int64
	for _, system := range systems {
		clients, _ := fill(system.make, 500, 1)
		var got []int64
		for range 200 {
			for _, write := range writes {
				write.run(clients[0])
			}
			for _, read := range reads {
				got = append(got, read.run(clients[0]))
			}
		}
		if want == nil {
			want = got
		}
		require.Equal(t, want, got, system.name)
	}
}

// BenchmarkPeers has one goroutine run each operation on each store. The store's
// memory, without the rows, is reported with each as B/row.
func BenchmarkPeers(b *testing.B) {
	for _, system := range systems {
		b.Run("store="+system.name, func(b *testing.B) {
			clients, bytes := fill(system.make, size, 1)
			for _, read := range reads {
				b.Run("op="+read.name, func(b *testing.B) {
					for b.Loop() {
						read.run(clients[0])
					}
					b.ReportMetric(bytes, "B/row")
				})
			}
			for _, write := range writes {
				b.Run("op="+write.name, func(b *testing.B) { share(b, clients, write.run) })
			}
		})
	}
}

// share divides b.N calls of run among the clients.
func share(b *testing.B, clients []*client, run func(*client)) {
	b.ReportAllocs()
	var wg sync.WaitGroup
	for _, c := range clients {
		wg.Go(func() {
			for range (b.N + len(clients) - 1) / len(clients) {
				run(c)
			}
		})
	}
	wg.Wait()
}

// BenchmarkWriters compares one writer with two. A lone writer has a spare
// processor to collect its garbage, unless the benchmark is run with -cpu 1.
func BenchmarkWriters(b *testing.B) {
	for _, system := range systems[:2] {
		for _, writers := range []int{1, 2} {
			b.Run(fmt.Sprintf("store=%s/writers=%d", system.name, writers), func(b *testing.B) {
				if writers > runtime.GOMAXPROCS(0) {
					b.Skip("too few processors")
				}
				clients, _ := fill(system.make, size, writers)
				for _, write := range writes {
					b.Run("op="+write.name, func(b *testing.B) { share(b, clients, write.run) })
				}
			})
		}
	}
}

// BenchmarkFeeds times one writer while feeds are open.
func BenchmarkFeeds(b *testing.B) {
	s := newMVTL()
	clients, _ := fill(func() Store { return s }, size, 1)
	for _, write := range writes {
		for _, feeds := range []struct {
			name  string
			count int
			read  bool
		}{{"none", 0, false}, {"unread", 1, false}, {"100-unread", 100, false}, {"read", 1, true}} {
			b.Run("op="+write.name+"/feeds="+feeds.name, func(b *testing.B) {
				var readers sync.WaitGroup
				defer readers.Wait()
				for range feeds.count {
					next, stop := s.subscribe()
					defer stop()
					if feeds.read {
						readers.Go(func() {
							for next() != nil {
								continue
							}
						})
					}
				}
				b.ResetTimer()
				share(b, clients, write.run)
				b.StopTimer()
			})
		}
	}
}
