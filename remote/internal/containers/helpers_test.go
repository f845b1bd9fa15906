package containers

import (
	"flag"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var seeds = flag.Uint64("seeds", 2, "how many seeds each random test runs")

// A state is the records at some instant.
type state map[string][]byte

// A fakeTx reads through a function, so it can be shown any mix of states.
type fakeTx struct {
	source        func(key string) []byte
	reads, writes state
	edits, calls  int
	rounds        int
	seed          uint64
}

type failure struct{ error }

// patience is far more reads than any attempt here needs.
const patience = 100_000

func (tx *fakeTx) Fetch(keys ...string) {
	if tx.calls++; tx.calls > patience {
		panic("the attempt is looping")
	}
	before := len(tx.reads)
	for _, key := range keys {
		if _, known := tx.reads[key]; !known && !tx.Wrote(key) {
			tx.reads[key] = tx.source(key)
		}
	}
	if len(tx.reads) > before {
		tx.rounds++
	}
}

func (tx *fakeTx) Read(key string) []byte {
	if tx.Fetch(key); tx.Wrote(key) {
		return tx.writes[key]
	}
	return tx.reads[key]
}

func (tx *fakeTx) Write(key string, value []byte) { tx.writes[key], tx.edits = value, tx.edits+1 }
func (tx *fakeTx) Wrote(key string) bool          { _, wrote := tx.writes[key]; return wrote }
func (tx *fakeTx) Edits() int                     { return tx.edits }
func (tx *fakeTx) Seed() uint64                   { return tx.seed }
func (*fakeTx) Fail(err error)                    { panic(failure{err}) }

func attempt(source func(string) []byte, block func(*fakeTx)) (tx *fakeTx, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			f, failed := cause.(failure)
			if !failed {
				panic(cause)
			}
			err = f.error
		}
	}()
	tx = &fakeTx{source: source, reads: state{}, writes: state{}, seed: rand.Uint64()}
	block(tx)
	return tx, nil
}

func (s state) read(key string) []byte { return s[key] }

// try runs an attempt that must not fail, and drops its writes.
func (s state) try(t *testing.T, block func(*fakeTx)) *fakeTx {
	t.Helper()
	tx, err := attempt(s.read, block)
	require.NoError(t, err)
	return tx
}

func (s state) commit(t *testing.T, block func(*fakeTx)) *fakeTx {
	t.Helper()
	tx := s.try(t, block)
	maps.Copy(s, tx.writes)
	maps.DeleteFunc(s, func(_ string, value []byte) bool { return value == nil })
	return tx
}

// client returns a tree with hints of its own, and with four small entries to a leaf.
func client() *Tree {
	tree := NewTree("tree", text, 4, new(Hints))
	tree.Capacity = 4 * leastWeight
	return tree
}

// contents checks the invariants of a tree that has no litter, and returns its entries.
func (s state) contents(t *testing.T) map[string]string {
	t.Helper()
	entries := map[string]string{}
	s.try(t, func(tx *fakeTx) {
		m, strays := client().In(tx), maps.Clone(s)
		var walk func(*node)
		walk = func(n *node) {
			delete(strays, n.key)
			require.True(t, weigh(n.entries) <= m.capacity(n) || len(n.entries) < 2*n.fewest(), "a node is too large")
			for i, e := range n.entries {
				if n.level > 0 {
					walk(m.child(n, i))
				} else {
					entries[string(e.key)] = string(e.value)
				}
			}
		}
		root := m.load(m.nodeKey(rootID))
		if walk(root); root.level > 0 {
			maps.DeleteFunc(strays, func(key string, _ []byte) bool { return strings.HasPrefix(key, m.prefix+"c") })
		}
		require.Empty(t, slices.Collect(maps.Keys(strays)), "records are not part of the tree")
		require.Len(t, entries, m.Len())
	})
	return entries
}

func scanned(m *Map, s Span) (keys []string) {
	m.Scan(s, func(key, _ []byte) bool {
		keys = append(keys, string(key))
		return true
	})
	return keys
}
