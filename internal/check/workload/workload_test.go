package workload

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/stm"
)

func specs() map[string]Spec {
	return map[string]Spec{
		"transfer": Transfer(), "read8": Read8(), "paper20": Paper20(), "hot": Hot(), "audit": Audit(),
		"disjoint": Disjoint(), "zipf": Zipf(), "work": Work(time.Microsecond), "size": Size(100),
		"reader": Reader(), "updater": Updater(), "longupdate": LongUpdate(), "besideTO": BesideTO(),
		"paused": Paper(8, 50, time.Microsecond),
	}
}

func TestEveryWorkloadKeepsItsInvariant(t *testing.T) {
	tables := map[string]func(int) Table{"rwmutex": NewRWMutex}
	for _, p := range catalog.Policies() {
		tables[p.Name()] = func(vars int) Table { return NewSTM(stm.New(stm.WithDefaultPolicy(p)), vars) }
	}
	for name, spec := range specs() {
		for table, newTable := range tables {
			t.Run(name+"/"+table, func(t *testing.T) {
				trial := spec.Start(newTable, 4)
				Run(trial, 4, Slice{Time: 2 * time.Millisecond})
				assert.Equal(t, int64(1), trial.Step(0, 1).Ops)
				assert.Equal(t, spec.split, trial.Step(1, 1).Background > 0)
				require.NoError(t, trial.Finish())
			})
		}
	}
}

// lossy drops the third batch.
type lossy struct {
	Table
	batches int
}

func (l *lossy) Run(batch []Txn) {
	if l.batches++; l.batches != 3 {
		l.Table.Run(batch)
		return
	}
	for i := range batch {
		batch[i].Total = 0
	}
}

func TestFinishNoticesLostTransactions(t *testing.T) {
	for name, spec := range specs() {
		trial := spec.Start(func(vars int) Table { return &lossy{Table: NewRWMutex(vars)} }, 2)
		for step := range 4 {
			trial.Step(step%2, MaxBatch)
		}
		assert.Error(t, trial.Finish(), name)
	}
}

func TestModelAcceptsOnlyALastStamp(t *testing.T) {
	write := func(stamp int64) Txn { return Txn{Kind: Mixed, Keys: []int32{0}, Writes: 1, Stamp: stamp} }
	for final, valid := range map[int64]bool{Initial: false, 1: false, 2: true, 3: true} {
		m := newModel([]int64{final})
		m.apply([]Txn{write(1), write(2)})
		m.endWorker()
		m.apply([]Txn{write(3)})
		m.endWorker()
		assert.Equal(t, valid, m.check() == nil, "final value %d", final)
	}
}

// share returns the mean of f over many transactions of spec.
func share(spec Spec, f func(*Txn) bool) float64 {
	const batches = 4000
	var c client
	c.reset(&spec, 0)
	hits := 0
	for range batches {
		spec.draw(&c.source, c.batch[:])
		for i := range c.batch {
			if f(&c.batch[i]) {
				hits++
			}
		}
	}
	return float64(hits) / (batches * MaxBatch)
}

func TestDrawsHaveTheirStatedShares(t *testing.T) {
	assert.InDelta(t, 0.01, share(Audit(), func(t *Txn) bool { return t.Kind == Sum }), 0.001)
	assert.InDelta(t, 0.01, share(BesideTO(), func(t *Txn) bool { return t.Kind == MoveUnderTO }), 0.001)
	assert.Zero(t, share(Transfer(), func(t *Txn) bool { return t.From == t.To }))
	for _, percent := range []int32{0, 25, 100} {
		got := share(Paper(20, percent, 0), func(t *Txn) bool { return t.IsWrite(19) })
		assert.InDelta(t, float64(percent)/100, got, 0.004)
	}
}

func TestZipfTable(t *testing.T) {
	var slots [accounts]float64
	for _, key := range zipfTable(accounts, 0.99) {
		slots[key]++
	}
	assert.InEpsilon(t, math.Pow(10, 0.99), slots[0]/slots[9], 0.01)
	assert.NotContains(t, slots, 0.0)
}
