package history

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// A list is an initial value or a blind write, and the versions appended to it.
// They are adjacent in the key's order of versions, so the lists of one key do
// not interleave: if any use of list A returned before any use of list B began,
// all of A precedes all of B. Gibbons and Korach (1997) test one register this way.
type list struct {
	head int32 // its first version
	end  node  // a junction after its last writer and that version's readers

	firstReturn, lastCall moment // among its readers and writers
}

// A moment is the call or return of a transaction.
type moment struct {
	time int64
	txn  node
}

func (a *list) precedes(b *list) bool { return a.firstReturn.time < b.lastCall.time }

// use notes that id read or wrote a version of a.
func (c *checker) use(a *list, id node) {
	t := &c.Txns[id]
	if c.sessions {
		t = &Txn{Return: math.MaxInt64 - 1} // it overlaps all, so only the initial value precedes it
	}
	if t.Return < a.firstReturn.time {
		a.firstReturn = moment{t.Return, id}
	}
	if t.Call > a.lastCall.time {
		a.lastCall = moment{t.Call, id}
	}
}

// findLists puts each installed version in a list, except for appends that form
// a ring. Their own edges are a cycle already.
func (c *checker) findLists() {
	for head, v := range c.versions {
		if v.appended || !c.installed(v) {
			continue
		}
		l := list{
			head: int32(head), end: c.junction(),
			firstReturn: moment{math.MaxInt64, none}, lastCall: moment{math.MinInt64, none},
		}
		if v.writer == none {
			l.firstReturn.time = math.MinInt64
		}
		for i := l.head; i != none; i = c.versions[i].next {
			member := &c.versions[i]
			member.list = int32(len(c.lists))
			if member.writer != none {
				c.use(&l, member.writer)
			}
			if member.next == none {
				c.link(member.writer, l.end, writeWrite, i)
			}
		}
		c.lists = append(c.lists, l)
	}
}

// orderLists adds the edges between the lists of each key.
func (c *checker) orderLists() {
	byKey := make([][]*list, len(c.Initial))
	for i := range c.lists {
		key := c.versions[c.lists[i].head].key
		byKey[key] = append(byKey[key], &c.lists[i])
	}
	for _, lists := range byKey {
		slices.SortFunc(lists, func(a, b *list) int { return cmp.Compare(a.firstReturn.time, b.firstReturn.time) })
		c.orderKey(lists)
	}
}

// orderKey takes lists sorted by first return. Those that precede a list b are
// then a prefix, less b itself, and one junction stands for each prefix.
func (c *checker) orderKey(lists []*list) {
	upTo := make([]node, len(lists))
	for i, b := range lists {
		upTo[i] = c.junction()
		c.link(b.end, upTo[i], onward, none)
		if i == 0 {
			continue // the initial value, which nothing precedes
		}
		c.link(upTo[i-1], upTo[i], onward, none)

		writer := c.versions[b.head].writer
		before := sort.Search(i, func(j int) bool { return !lists[j].precedes(b) })
		if before > 0 {
			c.link(upTo[before-1], writer, onward, b.head)
		}
		// The rest of the prefix lies past b. Each such list either was being
		// written when b first returned, as few can be, or closes a cycle.
		for _, a := range lists[i+1:] {
			if !a.precedes(b) {
				break
			}
			c.link(a.end, writer, onward, b.head)
			if b.precedes(a) {
				break
			}
		}
	}
}
