package tables

import (
	"cmp"
	"hash/maphash"
	"slices"

	"github.com/mvtl/mvtl/stm"
)

// laneCount is how many transactions can be writing without a conflict over the
// journal. It is also enough reads for a feed to be let commit at its snapshot.
const laneCount = 32

// A journal notes which keys of a table have changed, for all of its feeds.
//
// Writers must not conflict over it, so it has lanes, and a transaction adds its
// notes to a lane that no other is using. Lanes need no order among them: a note
// only names a key, and a feed reads that key's state from the table.
//
// Feeds must not hold up writers, so a feed writes nothing that a writer reads.
// It keeps a cursor of its own. It can then commit at its snapshot, however much
// has been written since.
type journal[K cmp.Ordered, R any] struct {
	lanes  [laneCount]lane[K, R]
	feeds  stm.Var[[]*Feed[K, R]]
	graves graveyard[K, R]
}

// A cursor counts the notes that have been added to each lane.
type cursor [laneCount]uint64

func newJournal[K cmp.Ordered, R any]() *journal[K, R] {
	j := &journal[K, R]{graves: newGraveyard[K, R]()}
	for i := range j.lanes {
		j.lanes[i].release = func() { j.lanes[i].holder.Store(0) }
	}
	return j
}

func (j *journal[K, R]) record(tx stm.Tx, c rewrite[K, R]) {
	n := note[K, R]{tagged: hashed(c.key)}
	if !c.to.ok {
		n.grave = j.graves.of(c.key)
		n.grave.Set(tx, c.from.row)
	}
	j.lease(tx).add(tx, n)
}

// lease returns the first lane that tx holds or that is free.
//
// It is only advice: two transactions on one lane conflict, and lose nothing. An
// attempt that does not commit never gives its lane back. So when none is free,
// one is taken from its holder, and is free again after that.
func (j *journal[K, R]) lease(tx stm.Tx) *lane[K, R] {
	id := maphash.Comparable(seed, tx) | 1
	for i := range j.lanes {
		l := &j.lanes[i]
		if holder := l.holder.Load(); holder == id {
			return l
		} else if holder == 0 && l.holder.CompareAndSwap(0, id) {
			tx.OnCommit(l.release)
			return l
		}
	}
	l := &j.lanes[id/2%laneCount]
	l.holder.Store(id)
	tx.OnCommit(l.release)
	return l
}

// end returns the cursor that is past every note.
func (j *journal[K, R]) end(tx stm.Tx) (end cursor) {
	for i := range j.lanes {
		end[i] = j.lanes[i].count.Get(tx)
	}
	return end
}

// advance returns the notes between two cursors of f, of which the second is the
// end. Once tx has committed, it drops those that every feed has passed.
//
// Each feed shows its cursor before it looks at the others, so the last to pass a
// note sees that it is the last. A feed that subscribes after tx starts beyond it.
func (j *journal[K, R]) advance(tx stm.Tx, f *Feed[K, R], from, to *cursor) (notes []note[K, R]) {
	feeds := j.feeds.Get(tx)
	tx.OnCommit(func() { f.passed.Store(to) })
	for i := range j.lanes {
		if from[i] == to[i] {
			continue
		}
		notes = slices.Grow(notes, int(min(to[i]-from[i], 1024))) // there are fewer if compacted
		var pages []*page[K, R]
		var last *page[K, R]
		for p, n := range j.lanes[i].since(tx, from[i]) {
			if notes = append(notes, n); p != last {
				pages, last = append(pages, p), p
			}
		}
		if pages != nil {
			tx.OnCommit(func() { j.trim(i, pages, feeds) })
		}
	}
	return notes
}

// trim drops the newest of a lane's pages that all the feeds have passed.
func (j *journal[K, R]) trim(lane int, pages []*page[K, R], feeds []*Feed[K, R]) {
	for _, f := range feeds {
		for passed := f.passed.Load()[lane]; pages[0].end > passed; {
			if pages = pages[1:]; len(pages) == 0 {
				return
			}
		}
	}
	j.lanes[lane].drop(pages[0])
}
