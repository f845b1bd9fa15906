package mvtl

// Unfrozen read locks. Thousands of attempts may read one key, and all who read
// the same version lock from just after it, so only the furthest lock matters.

import (
	"cmp"
	"slices"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/remote/internal/protocol"
)

// readers are the read locks that follow one version.
type readers struct {
	version  clock.Timestamp
	locks    protocol.Sorted[*holding]
	upgrader *request // the one of them that waits to write the key, if any
}

// A holding is an attempt's read lock on a key. It is zero if there are only write locks.
type holding struct {
	txn  *txn
	with *readers
	upTo clock.Timestamp
}

func (h *holding) Compare(other *holding) int {
	if h.upTo != other.upTo {
		return cmp.Compare(h.upTo, other.upTo)
	}
	return compareAge(h.txn, other.txn)
}

// furthest returns the furthest lock that is not t's, or nil.
func (rs *readers) furthest(t *txn) *holding {
	for _, h := range slices.Backward(rs.locks) {
		if h.txn != t {
			return h
		}
	}
	return nil
}

func (k *key) lockRead(t *txn, version, upTo clock.Timestamp) {
	h := t.hold(k)
	k.unlockRead(h)
	i := slices.IndexFunc(k.readers, func(rs *readers) bool { return rs.version == version })
	if i < 0 {
		i, k.readers = len(k.readers), append(k.readers, &readers{version: version})
	}
	*h = holding{t, k.readers[i], upTo}
	h.with.locks.Add(h)
}

func (k *key) unlockRead(h *holding) {
	if h.with == nil {
		return
	}
	if h.with.locks.Remove(h); len(h.with.locks) == 0 {
		k.readers = slices.DeleteFunc(k.readers, func(rs *readers) bool { return rs == h.with })
	}
}
