package tables

import (
	"cmp"
	"slices"

	"github.com/mvtl/mvtl/stm"
)

const (
	digitBits = 3
	fanOut    = 1 << digitBits
)

// A trie finds entries by the digits of their hashes, from the lowest. The zero
// trie is empty. Like a tree, it has values that are never replaced.
type trie[K cmp.Ordered, V any] struct{ top stm.Var[*bucket[K, V]] }

// A bucket has either entries or children, and never changes.
type bucket[K cmp.Ordered, V any] struct {
	entries  []entry[K, V]
	children *[fanOut]trie[K, V]
}

// In the methods below, shift is how many bits of the hash lead to t.

func (t *trie[K, V]) get(tx stm.Tx, k tagged[K], shift int) (value V, ok bool) {
	b := t.top.Get(tx)
	for ; b != nil && b.children != nil; shift += digitBits {
		b = b.child(k, shift).top.Get(tx)
	}
	if b != nil {
		if i := b.find(k); i >= 0 {
			return b.entries[i].value, true
		}
	}
	return value, false
}

// add inserts an entry whose key is missing.
func (t *trie[K, V]) add(tx stm.Tx, e entry[K, V], shift int) {
	switch b := t.top.Get(tx); {
	case b == nil:
		t.hold(tx, []entry[K, V]{e})
	case b.children != nil:
		b.child(e.tagged, shift).add(tx, e, shift+digitBits)
	case len(b.entries) < maxEntries || shift >= 64:
		t.hold(tx, b.entries, []entry[K, V]{e})
	default:
		branch := &bucket[K, V]{children: new([fanOut]trie[K, V])}
		t.top.Set(tx, branch)
		for _, old := range b.entries {
			t.add(tx, old, shift)
		}
		t.add(tx, e, shift)
	}
}

// remove deletes a key that is present, and reports whether t is then empty.
func (t *trie[K, V]) remove(tx stm.Tx, k tagged[K], shift int) (emptied bool) {
	b := t.top.Get(tx)
	if b.children == nil {
		i := b.find(k)
		return t.hold(tx, b.entries[:i], b.entries[i+1:])
	}
	return b.child(k, shift).remove(tx, k, shift+digitBits) && t.shrink(tx, b)
}

// shrink replaces the children of b by their entries, if those are few. It reports
// whether there were none.
func (t *trie[K, V]) shrink(tx stm.Tx, b *bucket[K, V]) (emptied bool) {
	var space [maxEntries / 2]entry[K, V]
	few := space[:0]
	for i := range b.children {
		if child := b.children[i].top.Get(tx); child != nil {
			if child.children != nil || len(few)+len(child.entries) > len(space) {
				return false
			}
			few = append(few, child.entries...)
		}
	}
	return t.hold(tx, few)
}

// hold makes the parts the entries of t, and reports whether there are none.
func (t *trie[K, V]) hold(tx stm.Tx, parts ...[]entry[K, V]) (emptied bool) {
	b, entries := withTail[bucket[K, V]](parts...)
	if b.entries = entries; len(entries) == 0 {
		b = nil
	}
	t.top.Set(tx, b)
	return b == nil
}

func (b *bucket[K, V]) child(k tagged[K], shift int) *trie[K, V] {
	return &b.children[k.tag>>shift%fanOut]
}

func (b *bucket[K, V]) find(k tagged[K]) int {
	return slices.IndexFunc(b.entries, func(e entry[K, V]) bool { return e.is(k) })
}
