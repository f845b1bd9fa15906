package ramdur

import (
	"container/list"
	"slices"
	"sort"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// What an entry and a version take beyond their bytes.
const entryWeight, versionWeight = 240, 160

// A cache is a vnode's memory. An entry has every version of its key from its
// first to the last that was delivered.
type cache struct {
	limit, size int64
	collect     func(versions []*wire.Item, i int) []*wire.Item
	owns        func(key string) bool

	entries       map[string]*entry
	asking        map[string]int // remote reads that are out; their keys must stay whole
	cached, owned list.List      // of entries, the least recently used last
	superseded    protocol.Ageing[old]
}

type entry struct {
	key      string
	versions []*wire.Item // the oldest first
	list     *list.List
	place    *list.Element
}

type old struct {
	*entry
	stamp int64
}

func weigh(versions ...*wire.Item) (weight int64) {
	for _, it := range versions {
		weight += versionWeight + int64(len(it.Value))
	}
	return weight
}

// retrieve returns a key's version in a snapshot, or nil, and whether it is the newest.
func (c *cache) retrieve(key []byte, snapshot int64) (it *wire.Item, newest bool) {
	e := c.entries[string(key)]
	if e == nil {
		return nil, false
	}
	i := e.after(snapshot)
	if i == 0 {
		return nil, false
	}
	e.list.MoveToFront(e.place)
	return e.versions[i-1], i == len(e.versions)
}

// after returns the index of the first version after a snapshot.
func (e *entry) after(snapshot int64) int {
	return sort.Search(len(e.versions), func(i int) bool { return e.versions[i].Stamp > snapshot })
}

func (c *cache) entry(key []byte) *entry {
	e := c.entries[string(key)]
	if e == nil {
		e = &entry{key: string(key)}
		c.entries[e.key], c.size = e, c.size+entryWeight+int64(len(key))
		c.file(e)
	}
	return e
}

func (c *cache) file(e *entry) {
	if e.list = &c.cached; c.owns(e.key) {
		e.list = &c.owned
	}
	e.place = e.list.PushFront(e)
}

// refile follows a change in what is owned.
func (c *cache) refile() {
	for _, e := range c.entries {
		if c.owns(e.key) != (e.list == &c.owned) {
			e.list.Remove(e.place)
			c.file(e)
		}
	}
}

// storeNewest adds a version that has just been delivered.
func (c *cache) storeNewest(key []byte, it *wire.Item, now time.Time) {
	e := c.entry(key)
	if n := len(e.versions); n > 0 {
		c.superseded.Add(now, old{e, e.versions[n-1].Stamp})
	}
	e.versions, c.size = append(e.versions, it), c.size+weigh(it)
}

// storeOldest adds a version that a remote read brought.
func (c *cache) storeOldest(key []byte, it *wire.Item, now time.Time) {
	e := c.entry(key)
	if e.after(it.Stamp) > 0 {
		return
	}
	if len(e.versions) > 0 {
		c.superseded.Add(now, old{e, it.Stamp})
	}
	e.versions, c.size = slices.Insert(e.versions, 0, it), c.size+weigh(it)
}

// expire collects the versions that were superseded before then.
func (c *cache) expire(then, now time.Time) {
	for o := range c.superseded.Before(then) {
		if c.asking[o.key] > 0 {
			c.superseded.Add(now, o)
		} else {
			c.drop(o)
		}
	}
}

func (c *cache) drop(o old) {
	if i := o.after(o.stamp) - 1; i >= 0 && i < len(o.versions)-1 {
		c.size -= weigh(o.versions[:i+1]...)
		o.versions = c.collect(o.versions, i)
	}
}

// shrink keeps within the limit. Old versions go first, then what is cached,
// and then what is owned, which the durable copy can give back.
func (c *cache) shrink(now time.Time) {
	if c.size > c.limit {
		c.expire(now.Add(-time.Second), now)
	}
	for _, l := range []*list.List{&c.cached, &c.owned} {
		for place := l.Back(); place != nil && c.size > c.limit; {
			e := place.Value.(*entry)
			if place = place.Prev(); c.asking[e.key] == 0 {
				c.evict(e)
			}
		}
	}
}

func (c *cache) evict(e *entry) {
	e.list.Remove(e.place)
	delete(c.entries, e.key)
	c.size -= entryWeight + int64(len(e.key)) + weigh(e.versions...)
	e.versions = nil
}

func (c *cache) clear() {
	for _, e := range c.entries {
		c.evict(e)
	}
}
