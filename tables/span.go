package tables

import "cmp"

// A Span is the keys that a scan covers. The zero Span is all keys.
type Span[K cmp.Ordered] struct{ low, high bound[K] }

type bound[K cmp.Ordered] struct {
	key  K
	kind boundKind
}

type boundKind uint8

const (
	unbounded boundKind = iota
	inclusive
	exclusive
)

// Only returns the Span of one key.
func Only[K cmp.Ordered](key K) Span[K] {
	return Span[K]{bound[K]{key, inclusive}, bound[K]{key, inclusive}}
}

// Between returns the Span of the keys k with low <= k < high.
func Between[K cmp.Ordered](low, high K) Span[K] {
	return Span[K]{bound[K]{low, inclusive}, bound[K]{high, exclusive}}
}

// From returns the Span of the keys k with low <= k.
func From[K cmp.Ordered](low K) Span[K] { return Span[K]{low: bound[K]{low, inclusive}} }

// Prefix returns the Span of the keys that begin with prefix. For a compound
// [Key], those are the keys that begin with the same parts.
func Prefix[K ~string](prefix K) Span[K] {
	for end := []byte(prefix); len(end) > 0; end = end[:len(end)-1] {
		if last := &end[len(end)-1]; *last != 0xff {
			*last++
			return Between(prefix, K(end))
		}
	}
	return From(prefix)
}

// After returns the keys of s that are greater than key. With the last key of
// one page of results, it gives the Span of the pages that follow.
func (s Span[K]) After(key K) Span[K] {
	if s.low.kind == unbounded || !cmp.Less(key, s.low.key) {
		s.low = bound[K]{key, exclusive}
	}
	return s
}

// Before returns the keys of s that are less than key.
func (s Span[K]) Before(key K) Span[K] {
	if s.high.kind == unbounded || !cmp.Less(s.high.key, key) {
		s.high = bound[K]{key, exclusive}
	}
	return s
}

// beyond returns what is left of s once a scan has reached key.
func (s Span[K]) beyond(key K, backward bool) Span[K] {
	if backward {
		return s.Before(key)
	}
	return s.After(key)
}

// single reports whether s was made by Only, the one source of an inclusive high
// bound, and has not been narrowed since.
func (s Span[K]) single() bool { return s.high.kind == inclusive && s.low.kind == inclusive }
