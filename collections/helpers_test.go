package collections

import (
	"iter"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// A world is a Runtime on which blocks are expected to commit.
type world struct {
	*stm.Runtime
	t *testing.T
}

func newWorld(t *testing.T) world { return world{stm.New(), t} }

// testedPolicies returns every policy. The race detector makes that too slow, so
// it gets one optimistic, one timestamped and one locking policy.
func testedPolicies() []policies.Policy {
	if underRace {
		return []policies.Policy{policies.Adaptive(), policies.TO(), policies.Pessimistic()}
	}
	return catalog.Policies()
}

// eachPolicy runs test once for each policy, on a Runtime that defaults to it.
func eachPolicy(t *testing.T, test func(*testing.T, world)) {
	for _, p := range testedPolicies() {
		t.Run(p.Name(), func(t *testing.T) { test(t, world{stm.New(stm.WithDefaultPolicy(p)), t}) })
	}
}

func (w world) do(block func(stm.Tx), opts ...stm.Option) {
	assert.NoError(w.t, w.Atomically(infallible(block), opts...))
}

func (w world) view(block func(stm.Tx)) {
	assert.NoError(w.t, w.View(infallible(block)))
}

// aside runs f on another goroutine and waits for it, so that a block can have
// transactions happen in its middle.
func aside(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	<-done
}

func infallible(block func(stm.Tx)) func(stm.Tx) error {
	return func(tx stm.Tx) error {
		block(tx)
		return nil
	}
}

// A dictionary is what Map and SortedMap have in common.
type dictionary[K, V any] interface {
	Get(stm.Tx, K) (V, bool)
	Set(stm.Tx, K, V)
	Delete(stm.Tx, K) bool
	Len(stm.Tx) int
	Clear(stm.Tx)
	All(stm.Tx) iter.Seq2[K, V]
}

// scramble is a fixed hash, so that the shape of a trie is the same in every run.
func scramble(key int) uint64 {
	h := uint64(key+1) * 0x9e3779b97f4a7c15
	h = (h ^ h>>32) * 0xd6e8feb86659fd93
	return h ^ h>>32
}

// crowded uses two root slots, and gives a deep trie for few keys.
func crowded(key int) uint64 { return scramble(key) >> (rootBits - 1) }

// colliding gives all keys one of three hashes, which differ only in the last bits.
func colliding(key int) uint64 { return uint64(key % 3) }

func hashedMap[V any](hasher func(int) uint64) *Map[int, V] { return &Map[int, V]{hasher: hasher} }

// eachDictionary runs test on a new Map and a new SortedMap.
func eachDictionary[V any](t *testing.T, test func(*testing.T, world, dictionary[int, V])) {
	t.Run("Map", func(t *testing.T) { test(t, newWorld(t), hashedMap[V](scramble)) })
	t.Run("SortedMap", func(t *testing.T) { test(t, newWorld(t), NewSortedMap[int, V]()) })
}

// fill sets the keys 0, stride, 2*stride, ... to themselves.
func fill(w world, m dictionary[int, int], n, stride int) {
	w.do(func(tx stm.Tx) {
		for i := range n {
			m.Set(tx, i*stride, i*stride)
		}
	})
}

func keysOf[K, V any](seq iter.Seq2[K, V]) (keys []K) {
	for key := range seq {
		keys = append(keys, key)
	}
	return keys
}
