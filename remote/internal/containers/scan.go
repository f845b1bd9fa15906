package containers

import (
	"iter"
	"slices"
)

// A Span is the keys from Low up to High. An empty High is past all keys.
type Span struct {
	Low, High []byte
	Backward  bool
}

// After returns the first key after key.
func After(key []byte) []byte { return append(slices.Clip(key), 0) }

func (s *Span) start() place {
	if s.Backward {
		return place{s.High, true}
	}
	return place{key: s.Low}
}

// pass takes from the front of s all up to and including the keys from low up to
// high, and reports whether anything is left.
func (s *Span) pass(low, high []byte) bool {
	if s.Backward {
		s.High = low
		return len(low) > 0 && below(s.Low, low)
	}
	s.Low = high
	return len(high) > 0 && below(high, s.High)
}

// inOrder yields entries in the direction of s.
func (s *Span) inOrder(entries []entry) iter.Seq2[int, entry] {
	if s.Backward {
		return slices.Backward(entries)
	}
	return slices.All(entries)
}

// Each batch of leaves is this many times the last. Leaves that are fetched count as
// read, so a scan that stops early should not be far behind them.
const growth, maxBatch = 4, 256

// Scan yields the entries in s. Each step gives the next one in the map as it is
// then, whatever yield has done to it.
func (m *Map) Scan(s Span, yield func(key, value []byte) bool) {
	batch, fetched := 1, 0
	for below(s.Low, s.High) {
		leaf, edits := m.find(s.start(), 0), m.tx.Edits()
		first, _ := leaf.search(s.Low)
		low, high := leaf.low, leaf.high // of what this turn has dealt with
		for _, e := range s.inOrder(leaf.entries[first:leaf.under(s.High)]) {
			if !yield(e.key, e.value) {
				return
			}
			if m.tx.Edits() != edits {
				low, high = e.key, After(e.key)
				break
			}
		}
		if !s.pass(low, high) {
			return
		}
		if !leaf.covers(s.start()) {
			if fetched == 0 {
				batch = min(batch*growth, maxBatch)
				fetched = m.fetchLeaves(s, batch)
			}
			fetched--
		}
	}
}

// fetchLeaves fetches what seem to be the first leaves of s, from under one branch.
// It returns how many, which is from 1 to limit.
func (m *Map) fetchLeaves(s Span, limit int) int {
	path := m.guess(s.start(), 1)
	branch := m.hints.branch(path[len(path)-1])
	if branch == nil || branch.level != 1 || !branch.covers(s.start()) {
		return 1 // finding that one brings the hint
	}
	var keys []string
	for _, e := range s.inOrder(branch.entries[max(branch.route(place{key: s.Low}), 0):branch.under(s.High)]) {
		key := m.nodeKey(e.value)
		if keys = append(keys, key, m.markBeside(key)); len(keys) == 2*limit {
			break
		}
	}
	m.tx.Fetch(keys...)
	return len(keys) / 2
}
