package wait

import (
	"slices"
	"sort"

	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
)

// A Request is for locks on one variable.
type Request struct {
	Party      *Party
	Mode       locks.Mode
	Timestamps intervals.Set
}

// A Queue holds the requests that wait for one variable, oldest first. Each
// follows the nearest older one that it conflicts with, so nobody is overtaken,
// and a release wakes one writer and not all.
type Queue struct{ byMode [2][]*Request }

// Empty reports whether nobody waits.
func (q *Queue) Empty() bool { return len(q.byMode[locks.Read])+len(q.byMode[locks.Write]) == 0 }

// elders returns how many of list are older than r.
func elders(list []*Request, r *Request) int {
	if n := len(list); n == 0 || list[n-1].Party.Age.olderThan(r.Party.Age) {
		return n
	}
	return sort.Search(len(list), func(i int) bool { return !list[i].Party.Age.olderThan(r.Party.Age) })
}

// Join adds r, which must not change until it leaves.
func (q *Queue) Join(r *Request) {
	list := q.byMode[r.Mode]
	q.byMode[r.Mode] = slices.Insert(list, elders(list, r), r)
}

// Leave takes r out.
func (q *Queue) Leave(r *Request) {
	if list := q.byMode[r.Mode]; list[0] == r && len(list) > 1 {
		list[0], q.byMode[r.Mode] = nil, list[1:]
	} else {
		i := elders(list, r)
		q.byMode[r.Mode] = slices.Delete(list, i, i+1)
	}
}

// Ahead returns the youngest request that is older than r and conflicts with it.
func (q *Queue) Ahead(r *Request) (ahead *Request) {
	for mode, list := range q.byMode {
		if r.Mode == locks.Read && locks.Mode(mode) == locks.Read {
			continue
		}
		for _, other := range slices.Backward(list[:elders(list, r)]) {
			if !other.Timestamps.Intersect(r.Timestamps).Empty() {
				if ahead == nil || ahead.Party.Age.olderThan(other.Party.Age) {
					ahead = other
				}
				break
			}
		}
	}
	return ahead
}
