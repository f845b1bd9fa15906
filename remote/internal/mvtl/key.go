package mvtl

import (
	"slices"
	"sort"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A key is one object's versions and locks.
type key struct {
	name     string
	versions []version         // by rising timestamp; never empty
	writers  locks.Table[*txn] // unfrozen locks only: the versions are the frozen ones
	readers  []*readers
	waiting  *[2]line        // the attempts that want a lock, by its mode; nil until one has
	stored   clock.Timestamp // of the version that has been sent to the store, or zero
	listed   bool            // for purging
}

// A version is a frozen write lock, and the frozen read locks that follow it.
type version struct {
	*wire.Item
	readTo clock.Timestamp
	commit int64 // its number among the unwritten, or zero
}

// missing is the version of a key that was never written.
var missing = new(wire.Item)

func (v version) ts() clock.Timestamp { return clock.Timestamp(v.Stamp) }

// frozenTo returns the last timestamp that v keeps writers from.
func (v version) frozenTo() clock.Timestamp { return max(v.ts(), v.readTo) }

func (k *key) newest() version { return k.versions[len(k.versions)-1] }

// before returns the index of the newest version before ts, or -1.
func (k *key) before(ts clock.Timestamp) int {
	if k.newest().ts() < ts { // as it nearly always is, and each step of a search misses the cache
		return len(k.versions) - 1
	}
	return sort.Search(len(k.versions), func(i int) bool { return k.versions[i].ts() >= ts }) - 1
}

// last returns the last timestamp at which version i is current.
func (k *key) last(i int) clock.Timestamp {
	if i+1 < len(k.versions) {
		return k.versions[i+1].ts() - 1
	}
	return clock.Infinity
}

// unfrozen returns the part of s that no frozen lock has. Of an endless set,
// that is only what is above the newest version, so that the write is not lost.
func (k *key) unfrozen(s intervals.Set) intervals.Set {
	if endless(s) {
		return s.Clip(k.newest().frozenTo()+1, clock.Infinity)
	}
	for i := len(k.versions) - 1; i >= 0 && !s.Empty() && k.last(i) >= s.Min(); i-- {
		s = s.Without(k.versions[i].ts(), k.versions[i].frozenTo())
	}
	return s
}

// freeze freezes the read locks from the version at read up to upTo.
func (k *key) freeze(read, upTo clock.Timestamp) {
	if i := k.before(read + 1); i >= 0 && k.versions[i].ts() == read {
		k.versions[i].readTo = max(k.versions[i].readTo, upTo)
	}
}

// insert adds a version, and reports whether it is the newest.
func (k *key) insert(it *wire.Item, commit int64) bool {
	i := k.before(clock.Timestamp(it.Stamp)) + 1
	if i < len(k.versions) && k.versions[i].Stamp == it.Stamp {
		k.versions[i].Item, k.versions[i].commit = it, commit // a commit named the key twice
	} else {
		k.versions = slices.Insert(k.versions, i, version{Item: it, commit: commit})
	}
	return i == len(k.versions)-1
}

// purge drops the versions and frozen locks that matter only at or below floor.
// It reports whether nothing is left to purge later.
func (k *key) purge(floor clock.Timestamp) (clean bool) {
	if i := k.before(floor + 1); i > 0 {
		k.versions = slices.Clone(k.versions[i:])
	}
	if first := &k.versions[0]; first.readTo <= floor {
		first.readTo = clock.Zero
	}
	if k.writers.Len()+len(k.readers) > 0 || k.awaited() {
		return false
	}
	k.writers, k.readers, k.waiting = locks.Table[*txn]{}, nil, nil
	return len(k.versions) == 1 && k.newest().frozenTo() <= floor
}

func (k *key) awaited() bool {
	return k.waiting != nil && len(k.waiting[locks.Read])+len(k.waiting[locks.Write]) > 0
}

// countLocks counts the unfrozen locks, and the versions that have frozen read locks.
func (k *key) countLocks() int {
	n := k.writers.Len()
	for _, rs := range k.readers {
		n += len(rs.locks)
	}
	for _, v := range k.versions {
		if v.readTo > v.ts() {
			n++
		}
	}
	return n
}
