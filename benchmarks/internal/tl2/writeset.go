package tl2

import "math/bits"

// maxScan is the most writes that are searched without an index.
const maxScan = 16

type write struct {
	cell  *cell
	value value
}

// writeSet is a transaction's buffered writes.
type writeSet struct {
	filter uint64 // a one-word Bloom filter of the cells in log
	log    []write
	// index is an open-addressed table of positions in log, plus one. It is
	// empty up to maxScan writes, and then at most half full.
	index []int32
	shift int // from a hash to a slot of index
}

func (s *writeSet) reset() { s.filter, s.log, s.index = 0, s.log[:0], s.index[:0] }

func (s *writeSet) mayHold(c *cell) bool { return s.filter != 0 && s.filter>>(c.hash()>>58)&1 != 0 }

// find returns the write to c, or nil.
func (s *writeSet) find(c *cell) *write {
	if len(s.index) > 0 {
		if at := *s.slot(c); at != 0 {
			return &s.log[at-1]
		}
		return nil
	}
	for i := range s.log {
		if s.log[i].cell == c {
			return &s.log[i]
		}
	}
	return nil
}

// slot returns c's place in the index, which holds 0 if c is absent.
func (s *writeSet) slot(c *cell) *int32 {
	for i := int(c.hash() >> s.shift); ; i = (i + 1) & (len(s.index) - 1) {
		if at := s.index[i]; at == 0 || s.log[at-1].cell == c {
			return &s.index[i]
		}
	}
}

func (s *writeSet) put(c *cell, v value) {
	if s.mayHold(c) {
		if w := s.find(c); w != nil {
			w.value = v
			return
		}
	}
	s.filter |= 1 << (c.hash() >> 58)
	s.log = append(s.log, write{c, v})
	switch n := len(s.log); {
	case n <= maxScan:
	case 2*n > len(s.index):
		s.reindex()
	default:
		*s.slot(c) = int32(n)
	}
}

func (s *writeSet) reindex() {
	order := bits.Len(uint(len(s.log))) + 2
	s.index = append(s.index[:0], make([]int32, 1<<order)...)
	s.shift = 64 - order
	for i := range s.log {
		*s.slot(s.log[i].cell) = int32(i + 1)
	}
}
