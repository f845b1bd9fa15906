package collections

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/stm"
)

// A board holds the sleepers that found a key, or a range of keys, missing from a
// map. Any number of missing keys share one node of the map, so sleeping on that
// would have one add wake them all. It is a [txn.Board] whose wants are *gap[K]
// and whose events are *K.
//
// The sleepers form a treap by low bound, in which each knows the highest bound
// under it. So an add takes O(log n) time for each sleeper that it wakes.
type board[K any] struct {
	mu      sync.Mutex
	root    *sleeper[K]
	posted  uint64      // how many ever were
	waiting atomic.Bool // root is not nil
}

// A gap is a range with no keys. Its low bound is never exclusive.
type gap[K any] struct {
	low, high bound[K]
	compare   func(a, b K) int
}

type sleeper[K any] struct {
	*gap[K]
	notice           wait.Notice
	told             bool
	number, priority uint64
	left, right      *sleeper[K]
	reach            *bound[K] // the highest in its subtree
}

// missed says that the reads since start did nothing but find g empty.
func (b *board[K]) missed(tx stm.Tx, start txn.Bookmark, g gap[K]) {
	if h := txn.Handle(tx); g.compare != nil && h.MayWant(start) {
		h.Want(b, new(g), start)
	}
}

func (b *board[K]) missedKey(tx stm.Tx, start txn.Bookmark, key K, compare func(a, b K) int) {
	b.missed(tx, start, gap[K]{bound[K]{key, inclusive}, bound[K]{key, inclusive}, compare})
}

func (b *board[K]) added(tx stm.Tx, key *K) { txn.Handle(tx).Announce(b, key) }

func (b *board[K]) Post(want any, n wait.Notice) func() bool {
	s := &sleeper[K]{gap: want.(*gap[K]), notice: n, priority: rand.Uint64()}
	for _, end := range [...]bound[K]{s.low, s.high} {
		if end.kind != unbounded {
			s.compare(end.key, end.key) // a bad key must panic here, and not in a writer
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.posted++
	s.number = b.posted
	before, after := b.root.split(s)
	b.root = before.join(s.mend()).join(after)
	b.waiting.Store(true)
	return func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.root = b.root.without(s)
		b.waiting.Store(b.root != nil)
		return s.told
	}
}

func (b *board[K]) Announce(event any, notices []wait.Notice) []wait.Notice {
	if !b.waiting.Load() {
		return notices
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.root.tell(*event.(*K), notices)
}

// tell appends the notices of the sleepers under s whose gaps have key.
func (s *sleeper[K]) tell(key K, notices []wait.Notice) []wait.Notice {
	if s == nil || s.reach.kind != unbounded && s.compare(s.reach.key, key) < 0 {
		return notices
	}
	notices = s.left.tell(key, notices)
	if s.low.kind != unbounded && s.compare(key, s.low.key) < 0 {
		return notices
	}
	if !s.told && s.reaches(key) {
		s.told, notices = true, append(notices, s.notice)
	}
	return s.right.tell(key, notices)
}

func (g *gap[K]) reaches(key K) bool {
	if g.high.kind == unbounded {
		return true
	}
	c := g.compare(key, g.high.key)
	return c < 0 || c == 0 && g.high.kind == inclusive
}

func (s *sleeper[K]) precedes(t *sleeper[K]) bool {
	c := int(s.low.kind) - int(t.low.kind)
	if c == 0 && s.low.kind != unbounded {
		c = s.compare(s.low.key, t.low.key)
	}
	return c < 0 || c == 0 && s.number < t.number
}

// mend works out the reach of s from its children's.
func (s *sleeper[K]) mend() *sleeper[K] {
	s.reach = &s.high
	for _, child := range [...]*sleeper[K]{s.left, s.right} {
		if child != nil && s.reach.kind != unbounded &&
			(child.reach.kind == unbounded || s.compare(child.reach.key, s.reach.key) > 0) {
			s.reach = child.reach
		}
	}
	return s
}

func (s *sleeper[K]) split(at *sleeper[K]) (before, after *sleeper[K]) {
	switch {
	case s == nil:
		return nil, nil
	case s.precedes(at):
		s.right, after = s.right.split(at)
		return s.mend(), after
	default:
		before, s.left = s.left.split(at)
		return before, s.mend()
	}
}

func (s *sleeper[K]) join(after *sleeper[K]) *sleeper[K] {
	switch {
	case s == nil:
		return after
	case after == nil:
		return s
	case s.priority > after.priority:
		s.right = s.right.join(after)
		return s.mend()
	default:
		after.left = s.join(after.left)
		return after.mend()
	}
}

func (s *sleeper[K]) without(gone *sleeper[K]) *sleeper[K] {
	switch {
	case s == gone:
		return s.left.join(s.right)
	case s.precedes(gone):
		s.right = s.right.without(gone)
	default:
		s.left = s.left.without(gone)
	}
	return s.mend()
}
