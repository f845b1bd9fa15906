package protocol

import "slices"

// A Sorted is a set in rising order. No two members may compare equal, and none
// may change its place while it is a member. The zero Sorted is empty.
type Sorted[T interface{ Compare(T) int }] []T

// Rank returns how many members come before v.
func (s Sorted[T]) Rank(v T) int {
	i, _ := slices.BinarySearchFunc(s, v, T.Compare)
	return i
}

// Add inserts v.
func (s *Sorted[T]) Add(v T) { *s = slices.Insert(*s, s.Rank(v), v) }

// Remove takes v out, if it is a member. It moves the shorter side, so a queue
// costs the same however long it is.
func (s *Sorted[T]) Remove(v T) {
	switch i, found := slices.BinarySearchFunc(*s, v, T.Compare); {
	case !found:
	case i < len(*s)/2:
		copy((*s)[1:], (*s)[:i])
		clear((*s)[:1])
		*s = (*s)[1:]
	default:
		*s = slices.Delete(*s, i, i+1)
	}
}
