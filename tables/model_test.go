package tables

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// A model is a table as a plain map, where every query looks at every row.
type model map[int]item

func (m model) refuses(row item) bool {
	for _, other := range m {
		shared := func(alias int) bool { return slices.Contains(other.Aliases, alias) }
		if other.ID != row.ID && (other.Name == row.Name || slices.ContainsFunc(row.Aliases, shared)) {
			return true
		}
	}
	return false
}

// selected returns the rows of m, once for each of their keys that is wanted, by
// that key and then by ID.
func selected[I cmp.Ordered](m model, keys func(item) []I, wanted func(I) bool) (rows []item) {
	type hit struct {
		key I
		id  int
	}
	var hits []hit
	for id, row := range m {
		for _, key := range keys(row) {
			if wanted(key) {
				hits = append(hits, hit{key, id})
			}
		}
	}
	slices.SortFunc(hits, func(a, b hit) int { return cmp.Or(cmp.Compare(a.key, b.key), a.id-b.id) })
	for _, h := range slices.Compact(hits) {
		rows = append(rows, m[h.id])
	}
	return rows
}

func ids(r item) []int      { return []int{r.ID} }
func groups(r item) []int   { return []int{r.Group} }
func tags(r item) []int     { return r.Tags }
func aliases(r item) []int  { return r.Aliases }
func names(r item) []string { return []string{r.Name} }

// randomItem returns a row of a table that has up to n.
func randomItem(rng *rand.Rand, n int) item {
	row := item{ID: rng.IntN(n), Group: rng.IntN(3), Name: randomName(rng, n), Value: rng.Int()}
	for range rng.IntN(4) {
		row.Tags = append(row.Tags, rng.IntN(n/2))
	}
	for range rng.IntN(3) {
		row.Aliases = append(row.Aliases, rng.IntN(8*n))
	}
	return row
}

// randomName gives many names the same first eight bytes.
func randomName(rng *rand.Rand, n int) string { return fmt.Sprintf("item-%d", rng.IntN(8*n)) }

// randomSpan returns a Span, and a test for its keys that shares no code with it.
func randomSpan[I cmp.Ordered](rng *rand.Rand, key func() I) (Span[I], func(I) bool) {
	a, b, c := key(), key(), key()
	span, covers := Span[I]{}, func(I) bool { return true }
	switch rng.IntN(4) {
	case 0:
		span, covers = Only(a), func(k I) bool { return k == a }
	case 1:
		span, covers = Between(a, b), func(k I) bool { return a <= k && k < b }
	case 2:
		span, covers = From(a), func(k I) bool { return a <= k }
	}
	if rng.IntN(3) == 0 {
		c = a
	}
	switch rng.IntN(4) {
	case 0:
		return span.After(c), func(k I) bool { return covers(k) && k > c }
	case 1:
		return span.Before(c), func(k I) bool { return covers(k) && k < c }
	}
	return span, covers
}

type scanner[I cmp.Ordered] interface {
	Scan(stm.Tx, Span[I]) iter.Seq2[int, item]
	Backward(stm.Tx, Span[I]) iter.Seq2[int, item]
	Range(tx stm.Tx, low, high I) iter.Seq2[int, item]
}

func requireRows(t *testing.T, want []item, got iter.Seq2[int, item]) {
	t.Helper()
	var rows []item
	for id, row := range got {
		if rows = append(rows, row); id != row.ID {
			t.Fatalf("row %v came under key %d", row, id)
		}
	}
	if !reflect.DeepEqual(want, rows) {
		require.Equal(t, want, rows)
	}
}

func checkQueries[I cmp.Ordered](t *testing.T, tx stm.Tx, rng *rand.Rand, m model, s scanner[I], keys func(item) []I, key func() I) {
	span, covers := randomSpan(rng, key)
	want := selected(m, keys, covers)
	requireRows(t, want, s.Scan(tx, span))
	slices.Reverse(want)
	requireRows(t, want, s.Backward(tx, span))

	low, high := key(), key()
	requireRows(t, selected(m, keys, func(k I) bool { return low <= k && k < high }), s.Range(tx, low, high))
	if ix, ok := s.(*Index[I, int, item]); ok {
		want = selected(m, keys, func(k I) bool { return k == low })
		requireRows(t, want, ix.Find(tx, low))
		first, ok := ix.First(tx, low)
		require.Equal(t, len(want) > 0, ok)
		require.Equal(t, append(want, item{})[0], first)
	}
}

// A trial does the same things to a table and a model.
type trial struct {
	world
	rng       *rand.Rand
	n         int
	model     model
	followers []follower
}

// A follower is a feed, and what its next batch must be.
type follower struct {
	*Feed[int, item]
	pending map[int]Change[int, item]
}

func (r *trial) changed(c Change[int, item]) {
	for _, f := range r.followers {
		f.pending[c.Key] = c
	}
}

func (r *trial) write(tx stm.Tx, growing bool) {
	row := randomItem(r.rng, r.n)
	old, present := r.model[row.ID]
	got, ok := r.Get(tx, row.ID)
	require.True(r.t, ok == present && reflect.DeepEqual(old, got))
	if growing == (r.rng.IntN(10) == 0) {
		require.Equal(r.t, present, r.Delete(tx, row.ID))
		if delete(r.model, row.ID); present {
			r.changed(Change[int, item]{row.ID, old, true})
		}
		return
	}
	if present && r.rng.IntN(2) == 0 { // some keys stay
		row.Name, row.Aliases, row.Tags = old.Name, append(row.Aliases, old.Aliases...), old.Tags
	}
	err := r.Put(tx, row)
	require.Equal(r.t, r.model.refuses(row), errors.Is(err, ErrDuplicate))
	if err == nil {
		r.model[row.ID] = row
		r.changed(Change[int, item]{Key: row.ID, Row: row})
	}
}

// follow uses a feed. Those that are early in the list are seldom read.
func (r *trial) follow(tx stm.Tx) {
	i := max(r.rng.IntN(4), r.rng.IntN(4), r.rng.IntN(4))
	switch {
	case i >= len(r.followers):
		r.followers = append(r.followers, follower{r.Subscribe(tx), map[int]Change[int, item]{}})
	case r.rng.IntN(8) == 0:
		r.followers[i].Close(tx)
		r.followers = slices.Delete(r.followers, i, i+1)
	default:
		r.read(tx, r.followers[i])
	}
}

func (r *trial) read(tx stm.Tx, f follower) {
	want := slices.SortedFunc(maps.Values(f.pending), func(a, b Change[int, item]) int { return a.Key - b.Key })
	require.Equal(r.t, want, poll(tx, f.Feed))
	clear(f.pending)
}

func (r *trial) query(tx stm.Tx) {
	below := func(n int) func() int { return func() int { return r.rng.IntN(n+2) - 1 } }
	require.Equal(r.t, len(r.model), r.Len(tx))
	checkQueries(r.t, tx, r.rng, r.model, r.Table, ids, below(r.n))
	checkQueries(r.t, tx, r.rng, r.model, r.group, groups, below(3))
	checkQueries(r.t, tx, r.rng, r.model, r.tags, tags, below(r.n/2))
	checkQueries(r.t, tx, r.rng, r.model, r.aliases, aliases, below(8*r.n))
	checkQueries(r.t, tx, r.rng, r.model, r.name, names, func() string { return randomName(r.rng, r.n) })
	prefix := randomName(r.rng, r.n)[:6]
	requireRows(r.t, selected(r.model, names, func(k string) bool { return strings.HasPrefix(k, prefix) }), r.name.Scan(tx, Prefix(prefix)))
}

// fork returns a copy of r, for writes that will be undone.
func (r *trial) fork() *trial {
	c := &trial{world: r.world, rng: r.rng, n: r.n, model: maps.Clone(r.model)}
	for _, f := range r.followers {
		c.followers = append(c.followers, follower{f.Feed, maps.Clone(f.pending)})
	}
	return c
}

func TestAgainstAModel(t *testing.T) {
	for seed := range *seeds {
		for _, n := range []int{16, 300} {
			r := &trial{world: newWorld(t), rng: rand.New(rand.NewPCG(seed, 0)), n: n, model: model{}}
			const rounds = 120
			for round := range rounds {
				step := func(r *trial, tx stm.Tx) {
					for range r.rng.IntN(25) {
						r.write(tx, round < rounds*2/5)
					}
					r.follow(tx)
				}
				switch r.rng.IntN(8) {
				case 0:
					require.ErrorIs(t, r.Atomically(func(tx stm.Tx) error { step(r.fork(), tx); return errUndo }), errUndo)
				case 1:
					r.do(func(tx stm.Tx) { undone(tx, func(tx stm.Tx) { step(r.fork(), tx) }); step(r, tx); r.query(tx) })
				case 2:
					r.view(r.query)
				default:
					r.do(func(tx stm.Tx) { step(r, tx) })
				}
			}
			r.do(func(tx stm.Tx) {
				requireRows(t, selected(r.model, ids, func(int) bool { return true }), r.All(tx))
				for _, f := range r.followers {
					r.read(tx, f)
				}
			})
		}
	}
}

// Each step of a scan must give the next row as the table is then, whatever has
// been written or undone since the last.
func TestScansFollowTheirOwnTransaction(t *testing.T) {
	const n = 150
	position := map[bool]func(item) int{
		false: func(r item) int { return r.ID },
		true:  func(r item) int { return r.Group*n + r.ID },
	}
	for seed := range *seeds * 8 {
		r := &trial{world: newWorld(t), rng: rand.New(rand.NewPCG(seed, 1)), n: []int{6, n}[seed/4%2], model: model{}}
		indexed, sign := seed&1 == 0, int(seed&2)-1
		var source scanner[int] = r.Table
		if indexed {
			source = r.group
		}
		scan := map[int]func(stm.Tx, Span[int]) iter.Seq2[int, item]{1: source.Scan, -1: source.Backward}[sign]
		for range n / r.n {
			r.do(func(tx stm.Tx) {
				next, stop := iter.Pull2(scan(tx, Span[int]{}))
				defer stop()
				last, more := -4*n, true
				step := func(r *trial) {
					for range r.rng.IntN(8) {
						r.write(tx, r.rng.IntN(2) == 0)
					}
					want := selected(r.model, func(r item) []int { return []int{sign * position[indexed](r)} }, func(p int) bool { return p > last })
					var got item
					_, got, more = next()
					require.Equal(t, append(want, item{})[0], got)
					last = sign * position[indexed](got)
				}
				for range r.n {
					r.write(tx, true)
				}
				for more {
					if r.rng.IntN(3) == 0 {
						undone(tx, func(stm.Tx) { step(r.fork()) })
					} else {
						step(r)
					}
				}
			})
		}
	}
}
