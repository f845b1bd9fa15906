package tables

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// A call queries a table and then writes to it. Two calls that each miss the row
// that the other adds, or that both get a unique key, have no serial order.
type call struct {
	query, key int
	row        item
	deletes    bool
}

type result struct {
	rows  []item
	wrote bool
}

const historyRows, queryKinds = 30, 5

func (c call) read(w world, tx stm.Tx) (rows []item) {
	found := w.All(tx)
	switch c.query {
	case 1:
		found = w.Backward(tx, Between(c.key, c.key+8))
	case 2:
		found = w.group.Find(tx, c.key%3)
	case 3:
		found = w.tags.Range(tx, c.key/2, c.key/2+3)
	case 4:
		found = w.aliases.Find(tx, c.key%4)
	}
	for _, row := range found {
		rows = append(rows, row)
	}
	return rows
}

func (c call) write(w world, tx stm.Tx) bool {
	if c.deletes {
		return w.Delete(tx, c.row.ID)
	}
	return w.Put(tx, c.row) == nil
}

// step is the specification of a call.
func step(m model, c call, got result) (model, bool) {
	within := func(low, n int) func(int) bool { return func(k int) bool { return low <= k && k < low+n } }
	var want result
	switch c.query {
	case 0:
		want.rows = selected(m, ids, within(0, historyRows))
	case 1:
		want.rows = selected(m, ids, within(c.key, 8))
		slices.Reverse(want.rows)
	case 2:
		want.rows = selected(m, groups, within(c.key%3, 1))
	case 3:
		want.rows = selected(m, tags, within(c.key/2, 3))
	case 4:
		want.rows = selected(m, aliases, within(c.key%4, 1))
	}
	m = maps.Clone(m)
	if c.deletes {
		_, want.wrote = m[c.row.ID]
		delete(m, c.row.ID)
	} else if want.wrote = !m.refuses(c.row); want.wrote {
		m[c.row.ID] = c.row
	}
	return m, reflect.DeepEqual(want, got)
}

// checkHistory has clients make random calls, and returns an error unless some
// order of them agrees with both real time and the model.
func checkHistory(w world, seed uint64, run func(call, *rand.Rand) result) error {
	var log history.Log[call, result]
	var wg sync.WaitGroup
	for client := range 4 {
		wg.Go(func() {
			rng := rand.New(rand.NewPCG(seed, uint64(client)))
			for range 25 {
				c := call{rng.IntN(queryKinds), rng.IntN(historyRows), randomItem(rng, historyRows), rng.IntN(4) == 0}
				if rng.IntN(2) == 0 {
					c.row.Aliases = []int{rng.IntN(4)} // much wanted
				}
				log.Do(client, c, func() result { return run(c, rng) })
			}
		})
	}
	wg.Wait()
	last := call{deletes: true}
	log.Do(0, last, func() result { return w.transact(last, policies.Adaptive()) })
	return history.Model[model, call, result]{Initial: model{}, Step: step}.Check(log.Events())
}

func (w world) transact(c call, p policies.Policy) (r result) {
	w.do(func(tx stm.Tx) {
		r.rows = c.read(w, tx)
		runtime.Gosched() // so that blocks overlap even on one core
		r.wrote = c.write(w, tx)
		runtime.Gosched()
	}, stm.WithPolicy(p))
	return r
}

// eachMix runs test under each policy alone, and then under all at once.
func eachMix(t *testing.T, test func(t *testing.T, seed uint64, pick func(*rand.Rand) policies.Policy)) {
	all := catalog.Policies()
	for _, p := range all {
		t.Run(p.Name(), func(t *testing.T) {
			for seed := range *seeds / 2 {
				test(t, seed, func(*rand.Rand) policies.Policy { return p })
			}
		})
	}
	t.Run("mixed", func(t *testing.T) {
		for seed := range *seeds * 2 {
			test(t, seed, func(rng *rand.Rand) policies.Policy { return all[rng.IntN(len(all))] })
		}
	})
}

func TestHistoriesHaveNoPhantomsOrDuplicates(t *testing.T) {
	eachMix(t, func(t *testing.T, seed uint64, pick func(*rand.Rand) policies.Policy) {
		w := newWorld(t)
		require.NoError(t, checkHistory(w, seed, func(c call, rng *rand.Rand) result { return w.transact(c, pick(rng)) }), "seed %d", seed)
	})
}

// The control: a query that is not in the write's transaction must be caught.
func TestHistoriesExposePhantoms(t *testing.T) {
	var err error
	for seed := uint64(0); seed < 200 && err == nil; seed++ {
		w := newWorld(t)
		err = checkHistory(w, seed, func(c call, _ *rand.Rand) (r result) {
			w.view(func(tx stm.Tx) { r.rows = c.read(w, tx) })
			runtime.Gosched()
			w.do(func(tx stm.Tx) { r.wrote = c.write(w, tx) })
			return r
		})
	}
	var violation *history.ViolationError
	require.ErrorAs(t, err, &violation)
	require.Equal(t, history.NotLinearizable, violation.Anomaly)
}

// Feeds come, go and lag while writers run. After each batch, a copy must equal
// the table as the transaction that read the batch saw it.
func TestCopiesFollowConcurrentWriters(t *testing.T) {
	eachMix(t, func(t *testing.T, seed uint64, pick func(*rand.Rand) policies.Policy) {
		w, done := newWorld(t), stm.NewVar(false)
		contents := func(tx stm.Tx) model { return maps.Collect(w.All(tx)) }
		var writers, readers sync.WaitGroup
		for i := range uint64(3) {
			writers.Go(func() {
				rng := rand.New(rand.NewPCG(seed, i))
				for range 40 {
					c := call{row: randomItem(rng, historyRows), deletes: rng.IntN(4) == 0}
					w.do(func(tx stm.Tx) { c.write(w, tx); runtime.Gosched() }, stm.WithPolicy(pick(rng)))
				}
			})
			readers.Go(func() {
				rng := rand.New(rand.NewPCG(seed, 10+i))
				var feed *Feed[int, item]
				var copied, want model
				for ended := false; !ended; {
					if old := feed; old == nil || rng.IntN(10) == 0 {
						w.do(func(tx stm.Tx) {
							if feed, copied = w.Subscribe(tx), contents(tx); old != nil {
								old.Close(tx)
							}
						}, stm.WithPolicy(pick(rng)))
					}
					for range rng.IntN(1 + 100*int(i)) {
						runtime.Gosched()
					}
					var changes []Change[int, item]
					w.do(func(tx stm.Tx) {
						changes, ended = poll(tx, feed), done.Get(tx)
						tx.Check(ended || changes != nil)
						want = contents(tx)
					}, stm.WithPolicy(pick(rng)))
					for _, c := range changes {
						if copied[c.Key] = c.Row; c.Deleted {
							delete(copied, c.Key)
						}
					}
					assert.Equal(t, want, copied, "seed %d", seed)
				}
			})
		}
		writers.Wait()
		done.Store(true)
		readers.Wait()
	})
}
