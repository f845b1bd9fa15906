package tables

import (
	"cmp"
	"sync/atomic"

	"github.com/mvtl/mvtl/stm"
)

// rootBits is how many bits of a hash pick one of a directory's tries.
const rootBits = 11

// A directory maps keys to values that are never replaced. The zero directory is
// empty.
//
// It holds each entry twice: in a tree for scans, and in one of many tries for
// look-ups. A look-up then reads no variable that more than a few keys share,
// even in an empty directory. So it seldom conflicts, and those who wait for
// different keys are not woken together.
type directory[K cmp.Ordered, V any] struct {
	ordered tree[K, V]
	hashed  [1 << rootBits / fanOut]atomic.Pointer[[fanOut]trie[K, V]] // made when first needed
}

func (d *directory[K, V]) trie(k tagged[K]) *trie[K, V] {
	block := &d.hashed[k.tag/fanOut%uint64(len(d.hashed))]
	if block.Load() == nil {
		block.CompareAndSwap(nil, new([fanOut]trie[K, V]))
	}
	return &block.Load()[k.tag%fanOut]
}

func (d *directory[K, V]) get(tx stm.Tx, key K) (V, bool) {
	k := hashed(key)
	return d.trie(k).get(tx, k, rootBits)
}

// add inserts a key that is missing.
func (d *directory[K, V]) add(tx stm.Tx, key K, value V) {
	k := hashed(key)
	d.trie(k).add(tx, entry[K, V]{k, value}, rootBits)
	d.ordered.add(tx, key, value)
}

// remove deletes a key that is present.
func (d *directory[K, V]) remove(tx stm.Tx, key K) {
	k := hashed(key)
	d.trie(k).remove(tx, k, rootBits)
	d.ordered.remove(tx, key)
}

// scan calls visit for the keys in span, until it returns false.
func (d *directory[K, V]) scan(tx stm.Tx, span Span[K], backward bool, visit func(K, V) bool) {
	if !span.single() {
		d.ordered.scan(tx, span, backward, visit)
	} else if value, ok := d.get(tx, span.low.key); ok {
		visit(span.low.key, value)
	}
}
