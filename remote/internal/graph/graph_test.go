package graph

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A plan is a transaction: whether it writes or only reads each partition's one key.
type plan map[int]bool

type world struct {
	*sim.Cluster
	plans []plan
}

func newWorld(partitions int, plans ...plan) *world {
	return &world{sim.New(Protocol.Serve, partitions), plans}
}

func idOf(txn int) wire.ID { return wire.ID{Client: 1, Born: int64(txn + 1)} }

func (w *world) partitionsOf(txn int) (partitions []uint32) {
	for p := range w.Leaders {
		if _, uses := w.plans[txn][p]; uses {
			partitions = append(partitions, uint32(p))
		}
	}
	return partitions
}

// submit delivers a transaction, which has read the initial state, at one partition.
func (w *world) submit(txn, partition int) *sim.Call {
	m, key := &wire.GraphSubmit{Partitions: w.partitionsOf(txn)}, w.Key("k", partition)
	if w.plans[txn][partition] {
		m.Changes = []*wire.Change{{Key: key, Value: fmt.Append(nil, txn)}}
	} else {
		m.Reads, m.Stamps = [][]byte{key}, []int64{0}
	}
	return w.Send(partition, idOf(txn).Request(&wire.Request_GraphSubmit{GraphSubmit: m}))
}

// deliver gives each partition its order, and has no event happen.
func (w *world) deliver(orders ...[]int) {
	for partition, order := range orders {
		for _, txn := range order {
			w.submit(txn, partition)
		}
	}
}

// committed asks the home.
func (w *world) committed(txn int) bool {
	return w.Do(int(w.partitionsOf(txn)[0]), idOf(txn).Request(&wire.Request_Resolve{Resolve: &wire.Resolve{ByClient: true}})).GetVerdict().Committed
}

func (w *world) value(partition int) string {
	read := &wire.Request_GraphRead{GraphRead: &wire.GraphRead{Reads: [][]byte{w.Key("k", partition)}}}
	return string(w.Do(partition, &wire.Request{Op: read}).GetGraphItems().Items[0].Value)
}

func TestConflictsThatFormNoCycleAllCommit(t *testing.T) {
	w := newWorld(2, plan{0: false, 1: true}, plan{0: true, 1: true}, plan{0: true, 1: true})
	w.deliver([]int{0, 1, 2}, []int{0, 1, 2})
	require.EqualValues(t, 6, w.Figure("transactions"), "all are undecided at once")
	w.Run()
	assert.True(t, w.committed(0) && w.committed(1) && w.committed(2))
	assert.Equal(t, "22", w.value(0)+w.value(1))
}

func TestACycleAcrossThreePartitionsLosesOneTransaction(t *testing.T) {
	w := newWorld(3, plan{0: false, 1: true}, plan{1: false, 2: true}, plan{2: false, 0: true})
	w.deliver([]int{0, 2}, []int{1, 0}, []int{2, 1})
	w.Run()
	assert.Equal(t, []bool{true, true, false}, []bool{w.committed(0), w.committed(1), w.committed(2)})
}

func TestAClientThatDiesWhileSubmittingBlocksNobody(t *testing.T) {
	both := plan{0: true, 1: true}
	for name, c := range map[string]struct {
		second  []int
		commits bool
	}{"after": {[]int{0, 1}, true}, "half-way": {[]int{1}, false}} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(2, both, both)
			w.deliver([]int{0, 1}, c.second)
			w.Pass(2 * arrivalTimeout)
			require.Zero(t, w.Figure("transactions"))
			assert.Equal(t, []bool{c.commits, true}, []bool{w.committed(0), w.committed(1)})
			if !c.commits {
				w.Pass(time.Minute)
				assert.Equal(t, wire.Code_CONFLICT, w.submit(0, 1).Code, "its other half comes late")
			}
		})
	}
}

func TestWhatIsUndecidedIsBoundedWhileAPartitionIsDown(t *testing.T) {
	w := newWorld(2, slices.Repeat([]plan{{0: true, 1: true}}, 400)...)
	for txn := range w.plans {
		w.submit(txn, 1)
	}
	assert.Less(t, w.Figure("transactions"), int64(300))
}

// randomOrders returns transactions, and each partition's order of them. Most
// orders put a reader first, so that edges outnumber stale reads.
func randomOrders(rng *rand.Rand, partitions int) (plans []plan, orders [][]int) {
	orders = make([][]int, partitions)
	for txn := range 3 + rng.IntN(6) {
		p := plan{}
		for i, partition := range rng.Perm(partitions)[:1+rng.IntN(3)] {
			p[partition], orders[partition] = i == 0 || rng.IntN(3) > 0, append(orders[partition], txn)
		}
		plans = append(plans, p)
	}
	for partition, order := range orders {
		rng.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
		if rng.IntN(4) > 0 {
			slices.SortStableFunc(order, func(a, b int) int {
				return map[bool]int{true: 1}[plans[a][partition]] - map[bool]int{true: 1}[plans[b][partition]]
			})
		}
	}
	return plans, orders
}

// ring is like randomOrders, but begins with a cycle through three partitions or more.
func ring(rng *rand.Rand, partitions int) (plans []plan, orders [][]int) {
	plans, orders = randomOrders(rng, partitions)
	first, length := len(plans), 3+rng.IntN(partitions-2)
	for i := range length {
		plans = append(plans, plan{i: rng.IntN(2) == 0, (i + 1) % length: true})
		orders[i] = append([]int{first + i, first + (i+length-1)%length}, orders[i]...)
	}
	return plans, orders
}

// cyclic reports whether the conflicts among some transactions form a cycle.
func cyclic(plans []plan, orders [][]int, among []bool) bool {
	path := make([]uint, len(plans))
	for partition, order := range orders {
		for i, a := range order {
			for _, b := range order[i+1:] {
				if among[a] && among[b] && (plans[a][partition] || plans[b][partition]) {
					path[a] |= 1 << b
				}
			}
		}
	}
	for via := range path {
		for a := range path {
			if path[a]>>via&1 == 1 {
				path[a] |= path[via]
			}
		}
	}
	for a := range path {
		if path[a]>>a&1 == 1 {
			return true
		}
	}
	return false
}

func TestEveryPartitionDecidesAlikeInAnyOrder(t *testing.T) {
	const partitions = 5
	for seed := range uint64(90) {
		generate := randomOrders
		if seed%3 == 0 {
			generate = ring
		}
		plans, orders := generate(rand.New(rand.NewPCG(seed, 0)), partitions)
		var first []bool
		for arrival := range uint64(4) {
			w := newWorld(partitions, plans...)
			w.Held = func(e *sim.Event) bool { return e.Request != nil }
			w.deliver(orders...)
			w.Run()
			w.Held, w.Random = nil, rand.New(rand.NewPCG(seed, arrival))
			for crashes := arrival; w.Step(); {
				if crashes > 0 && w.Random.IntN(30) == 0 {
					crashes--
					w.Crash(w.Random.IntN(partitions))
				}
			}
			w.Pass(3 * arrivalTimeout)
			require.Zero(t, w.Figure("transactions"), "seed %d", seed)

			committed := make([]bool, len(plans))
			for txn := range plans {
				committed[txn] = w.committed(txn)
			}
			if arrival == 0 {
				first = committed
			}
			require.Equal(t, first, committed, "seed %d, arrival %d", seed, arrival)
			requireApplied(t, w, orders, committed)
			require.False(t, cyclic(plans, orders, committed), "seed %d", seed)
			if ringed := committed[max(len(plans)-partitions, 0):]; seed%3 == 0 {
				require.Contains(t, ringed, false, "seed %d", seed)
			}
			requireNothingLeft(t, w)
		}
	}
}

// requireApplied checks each partition against the homes' verdicts.
func requireApplied(t *testing.T, w *world, orders [][]int, committed []bool) {
	for partition, order := range orders {
		want := ""
		for _, txn := range order {
			if committed[txn] && w.plans[txn][partition] {
				want = fmt.Sprint(txn)
			}
		}
		require.Equal(t, want, w.value(partition))
	}
}

func requireNothingLeft(t *testing.T, w *world) {
	for txn := range w.plans {
		w.Do(int(w.partitionsOf(txn)[0]), idOf(txn).Request(&wire.Request_Acknowledge{Acknowledge: new(wire.Empty)}))
	}
	w.Clock = w.Clock.Add(time.Minute)
	w.Pass(time.Millisecond)
	require.Zero(t, w.Figure("graph_vertices"))
	for _, l := range w.Leaders {
		s := l.Server.(*server)
		require.Zero(t, l.Count(store.Undecided)+l.Count(store.Decisions)+len(s.asking)+len(s.asked)+len(s.recent))
	}
}

// A single is one partition, on which each transaction is submitted once.
type single struct {
	*sim.Cluster
	txns int
}

func (s *single) commits(m *wire.GraphSubmit) bool {
	s.txns, m.Partitions = s.txns+1, []uint32{0}
	return s.Do(0, idOf(s.txns).Request(&wire.Request_GraphSubmit{GraphSubmit: m})).GetVerdict().GetCommitted()
}

func (s *single) change(key string, remove bool) {
	s.commits(&wire.GraphSubmit{Changes: []*wire.Change{{Key: []byte(key), Delete: remove}}})
}

// read returns an update that has read a key.
func (s *single) read(key string) *wire.GraphSubmit {
	keys := [][]byte{[]byte(key)}
	it := s.Do(0, &wire.Request{Op: &wire.Request_GraphRead{GraphRead: &wire.GraphRead{Reads: keys}}}).GetGraphItems().Items[0]
	return &wire.GraphSubmit{Reads: keys, Stamps: []int64{it.Stamp}, Changes: []*wire.Change{{Key: []byte("result")}}}
}

func TestPurgingMakesNoRecentReadStale(t *testing.T) {
	for name, key := range map[string]string{"a key that never was": "never", "a key whose deletion is purged": "first"} {
		t.Run(name, func(t *testing.T) {
			s := &single{Cluster: sim.New(Protocol.Serve, 1)}
			s.change("first", true)
			s.change("second", true)
			s.change("busy", true)
			s.Pass(s.Settings.Retention() - time.Second)
			update := s.read(key)
			s.change("busy", false)
			s.change("busy", true)
			s.Pass(2 * time.Second)
			assert.True(t, s.commits(update))
			s.Pass(s.Settings.Retention())
			assert.EqualValues(t, 1, s.Figure("keys"), "only the result is left")
		})
	}
}

func TestAPurgedDeletionStillMakesAnEarlierReadStale(t *testing.T) {
	s := &single{Cluster: sim.New(Protocol.Serve, 1)}
	s.change("k", true)
	missing := s.read("k")
	s.change("k", false)
	present := s.read("k")
	s.change("k", true)
	s.Pass(2 * s.Settings.Retention())
	require.Zero(t, s.Figure("keys"))
	assert.False(t, s.commits(missing))
	assert.False(t, s.commits(present))
}

func TestAFirmTurnGetsAWriterPastACrowdOfReaders(t *testing.T) {
	const crowd = 300 // more edges than fit in a part
	w := newWorld(2, append(slices.Repeat([]plan{{0: false, 1: false}}, crowd), plan{0: true})...)
	turn := &wire.Turn{Age: 1, Writes: []uint64{wire.Hash(w.Key("k", 0))}}
	for range 2 { // the second makes it firm
		require.NotNil(t, w.Do(0, idOf(crowd).Request(&wire.Request_Turn{Turn: turn})).Reply)
	}
	for txn := range crowd {
		w.submit(txn, 0)
		w.submit(txn, 1)
	}
	w.submit(crowd, 0)
	assert.True(t, w.committed(crowd))
}

// The memory that is allocated stands in for the time, which a test cannot rely on.
func TestNewsCostsOneWalkOfTheGraph(t *testing.T) {
	cost := func(chain int) uint64 {
		c := sim.New(Protocol.Serve, 2)
		for txn := range chain {
			m := &wire.GraphSubmit{Partitions: []uint32{0}}
			if txn == 0 {
				m.Partitions = append(m.Partitions, 1) // where it never arrives
			}
			m.Changes = []*wire.Change{{Key: c.Key(fmt.Sprint(txn), 0)}, {Key: c.Key(fmt.Sprint(txn+1), 0)}}
			c.Do(0, idOf(txn).Request(&wire.Request_GraphSubmit{GraphSubmit: m}))
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c.Leaders[0].Server.(*server).progress()
		runtime.ReadMemStats(&after)
		require.EqualValues(t, chain, c.Figure("transactions"))
		return after.TotalAlloc - before.TotalAlloc
	}
	assert.Less(t, cost(400), 20*cost(50), "for 8 times the transactions")
}

// Each transaction of a crowd is asked about, so the replies must not each repeat the crowd.
func TestAReplyHasLittleBesideThePartThatWasAskedFor(t *testing.T) {
	const crowd = 100
	w := newWorld(2, slices.Repeat([]plan{{0: true, 1: true}}, crowd)...)
	for txn := range crowd {
		w.submit(txn, 0)
	}
	w.Run()
	g := w.Do(0, idOf(crowd-1).Request(&wire.Request_GraphAsk{GraphAsk: new(wire.Empty)})).GetGraph()
	require.Len(t, g.Parts[0].Predecessors, crowd-1)
	assert.Less(t, g.SizeVT(), 2*maxPart)
}
