package containers

import (
	"iter"
	"slices"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
	"github.com/mvtl/mvtl/tables"
)

type job struct{ done bool }

var (
	byName = collections.NewMap[string, *job]()
	byTime = collections.NewSortedMap[int, []int]()
	queue  = collections.NewQueue[*job]()
)

func maps(tx stm.Tx) {
	j, _ := byName.Get(tx, "a")
	j.done = true // want `changes memory`
	for _, j := range byName.All(tx) {
		j.done = true // want `changes memory`
		copied := *j
		copied.done = true
		byName.Set(tx, "a", &copied)
	}
	for _, s := range byTime.Range(tx, 1, 2) {
		s[0] = 1 // want `changes memory`
	}
	_, least, _ := byTime.Min(tx)
	least[0] = 1 // want `changes memory`
	_, most, _ := byTime.Max(tx)
	byTime.Set(tx, 1, append(most, 1)) // want `may write to an array`
}

func queues(tx stm.Tx) {
	head, _ := queue.Peek(tx)
	head.done = true // want `changes memory`
	head, _ = queue.Pop(tx)
	head.done = true // want `changes memory`

	all := queue.Drain(tx)
	all[0].done = true // want `changes memory`
	slices.Reverse(all)
	all = append(all, nil)
	all[0] = nil
}

type row struct {
	id   int
	tags []string
}

func rows(tx stm.Tx, t *tables.Table[int, row], ix *tables.Index[string, int, *job], feed *tables.Feed[int, row]) {
	r, _ := t.Get(tx, 1)
	r.id = 2
	r.tags[0] = "" // want `changes memory`
	for _, j := range ix.Find(tx, "a") {
		j.done = true // want `changes memory`
	}
	changes := feed.Next(tx)
	changes[0].Row.id = 2
	changes[0].Row.tags[0] = "" // want `changes memory`
}

func pending(tx stm.Tx) iter.Seq[*job] {
	return func(yield func(*job) bool) {
		for _, j := range byName.All(tx) {
			if !j.done && !yield(j) {
				return
			}
		}
	}
}

func iterators(tasks *collections.Queue[func()]) {
	var seq iter.Seq2[string, *job]
	var jobs []*job
	seen := map[string]bool{}
	stm.Atomically(func(tx stm.Tx) error {
		seq = byName.All(tx) // want `lets a Tx outlive`
		jobs = slices.Collect(pending(tx))
		for j := range pending(tx) {
			j.done = true // want `changes memory`
		}
		for name := range byName.All(tx) {
			seen[name] = true // want `builds on what an earlier attempt left`
		}
		tasks.Push(tx, func() { println("stored, not called") })
		tasks.Push(tx, func() { queue.Pop(tx) }) // want `collections.Queue.Push lets a Tx outlive`
		return nil
	})
	_, _ = seq, jobs
}
