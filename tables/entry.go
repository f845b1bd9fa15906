package tables

import (
	"cmp"
	"encoding/binary"
	"hash/maphash"
)

// An entry is a key and its value, in a tree or a trie.
type entry[K cmp.Ordered, V any] struct {
	tagged[K]
	value V
}

// A tagged key has a number beside it that settles most comparisons. Looking at
// the bytes of a string would cost a cache miss.
type tagged[K cmp.Ordered] struct {
	tag uint64
	key K
}

var seed = maphash.MakeSeed()

// hashed tags a key with its hash.
func hashed[K cmp.Ordered](key K) tagged[K] {
	if isNaN(key) {
		return tagged[K]{key: key}
	}
	return tagged[K]{maphash.Comparable(seed, key), key}
}

// sortable tags a string with its first bytes, so that the order of tags never
// contradicts that of keys. Other types get zero.
func sortable[K cmp.Ordered](key K) tagged[K] {
	var first [8]byte
	switch key := any(key).(type) {
	case string:
		copy(first[:], key)
	case Key:
		copy(first[:], key)
	}
	return tagged[K]{binary.BigEndian.Uint64(first[:]), key}
}

func (a *tagged[K]) is(b tagged[K]) bool { return a.tag == b.tag && same(a.key, b.key) }

// same is equality in the order of [cmp.Compare], where all NaNs are one key.
func same[K cmp.Ordered](a, b K) bool { return a == b || isNaN(a) && isNaN(b) }

func isNaN[K cmp.Ordered](key K) bool { return key != key } //nolint:gocritic // true of NaN

// withTail returns a new H, and the parts joined in a slice. If that is short,
// the two are one allocation, and a reader of both is spared a cache miss.
func withTail[H, E any](parts ...[]E) (head *H, tail []E) {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	switch {
	case n <= 1:
		p := new(pair[H, [1]E])
		head, tail = &p.head, p.tail[:0]
	case n <= 3:
		p := new(pair[H, [3]E])
		head, tail = &p.head, p.tail[:0]
	case n <= 6:
		p := new(pair[H, [6]E])
		head, tail = &p.head, p.tail[:0]
	case n <= 9:
		p := new(pair[H, [9]E])
		head, tail = &p.head, p.tail[:0]
	case n <= 12:
		p := new(pair[H, [12]E])
		head, tail = &p.head, p.tail[:0]
	case n <= 17:
		p := new(pair[H, [17]E])
		head, tail = &p.head, p.tail[:0]
	case n <= 24:
		p := new(pair[H, [24]E])
		head, tail = &p.head, p.tail[:0]
	default:
		head, tail = new(H), make([]E, 0, n)
	}
	for _, part := range parts {
		tail = append(tail, part...)
	}
	return head, tail
}

type pair[H, T any] struct {
	head H
	tail T
}
