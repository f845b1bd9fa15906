package stress

import (
	"errors"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/stm"
)

const maxNesting = 2

var errNested = errors.New("the nested block's error")

// draw returns a number below n, from a sequence that restarts in each attempt.
func (b *block) draw(n int) int { return int(b.steps.Uint64() % uint64(n)) }

func (b *block) randomSteps(tx stm.Tx) { b.nestedSteps(tx, 0) }

func (b *block) nestedSteps(tx stm.Tx, depth int) {
	// A block of nothing but blind writes has no read to fix its place in time.
	blind := !b.view && b.draw(6) == 0
	hot := b.rig.hot
	offset := 0
	for range 1 + b.draw(4) {
		key := history.Key(hot.first + (b.draw(hot.count)+offset)%hot.count)
		switch n := b.draw(100); {
		case blind:
			b.set(tx, key)
		case n < 4 && depth < maxNesting:
			b.try(tx, depth+1)
		case n < 8 && depth < maxNesting:
			b.orElse(tx, key, depth+1)
		case n < 9:
			b.scan(tx)
		case n < 14: // later keys depend on this read, so attempts differ
			offset = int(b.get(tx, key) / b.stride % value(hot.count))
		case n < 19: // an audit must not commit between these two
			b.get(tx, b.rig.workers[b.draw(len(b.rig.workers))].private)
			b.get(tx, key)
		case n < 50 || b.view:
			b.get(tx, key)
		case n < 65:
			b.get(tx, key)
			b.set(tx, key)
		case n < 78:
			b.swap(tx, key)
		case n < 96:
			b.set(tx, key)
		default:
			b.hook(tx, key)
		}
	}
}

func (b *block) get(tx stm.Tx, key history.Key) value {
	b.maybeYield()
	v := b.rig.vars[key].get(tx)
	b.log.Read(key, v)
	return v
}

func (b *block) set(tx stm.Tx, key history.Key) {
	b.maybeYield()
	v := b.fresh(key)
	b.log.Write(key, v)
	b.rig.vars[key].set(tx, v)
}

func (b *block) swap(tx stm.Tx, key history.Key) {
	b.maybeYield()
	v := b.fresh(key)
	b.log.Read(key, b.rig.vars[key].swap(tx, v))
	b.log.Write(key, v)
}

// scan reads every variable in use, and may write some, to make long logs.
func (b *block) scan(tx stm.Tx) {
	writes := !b.view && b.draw(4) == 0
	for i := range b.rig.hot.count {
		key := history.Key(b.rig.hot.first + i)
		b.get(tx, key)
		if writes && b.draw(2) == 0 {
			b.set(tx, key)
		}
	}
}

// audit reads enough for a rerun to go on at a snapshot, and writes the worker's
// private variable. One in four writes a shared one too, and so tends to escalate.
func (b *block) audit(tx stm.Tx) {
	const fewestReads = 40
	hot := b.rig.hot
	from := b.draw(hot.count)
	for i := range fewestReads + b.draw(fewestReads/2) {
		b.get(tx, history.Key(hot.first+(from+i)%hot.count))
	}
	if b.draw(2) == 0 {
		b.get(tx, b.private)
	}
	b.set(tx, b.private)
	if b.draw(4) == 0 {
		b.set(tx, history.Key(hot.first+b.draw(hot.count)))
	}
}

func (b *block) hook(tx stm.Tx, key history.Key) {
	id := b.fresh(key)
	b.hooks = append(b.hooks, id)
	tx.OnCommit(func() { b.hooksRun = append(b.hooksRun, id) })
}

// A savepoint is what an abandoned branch must go back to.
type savepoint struct{ writes, hooks int }

func (b *block) save() savepoint { return savepoint{b.log.Mark(), len(b.hooks)} }

func (b *block) restore(s savepoint) {
	b.log.Undo(s.writes)
	b.hooks = b.hooks[:s.hooks]
}

func (b *block) try(tx stm.Tx, depth int) {
	var want error
	if b.draw(2) == 0 {
		want = errNested
	}
	before := b.save()
	err := tx.Try(func(tx stm.Tx) error {
		b.nestedSteps(tx, depth)
		return want
	})
	if !errors.Is(err, want) {
		b.failf("Try returned %v, not %v", err, want)
	}
	if err != nil {
		b.restore(before)
	}
}

// orElse runs branches that retry or not by what they read. The last never does.
func (b *block) orElse(tx stm.Tx, key history.Key, depth int) {
	b.firstOf(tx,
		func(tx stm.Tx) {
			b.nestedSteps(tx, depth)
			tx.Check(b.get(tx, key)/b.stride%4 == 0)
		},
		func(tx stm.Tx) { b.nestedSteps(tx, depth) })
}

// firstOf is OrElse, with the abandoned branches recorded as undone.
func (b *block) firstOf(tx stm.Tx, branches ...func(stm.Tx)) {
	before := b.save()
	var alternatives []func(stm.Tx) error
	for _, branch := range branches {
		alternatives = append(alternatives, func(tx stm.Tx) error {
			b.restore(before)
			branch(tx)
			return nil
		})
	}
	if err := tx.OrElse(alternatives...); err != nil {
		b.failf("OrElse returned %v", err)
	}
}
