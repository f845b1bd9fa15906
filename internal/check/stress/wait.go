package stress

import (
	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/stm"
)

// wait runs a block that retries until one of two variables changes. Just
// before its first Retry it sets off exactly one write to one of them, or a
// cancellation. Nothing else writes the private variable, so a missed wake-up
// is a hang and not a delay.
func (w *worker) wait(view bool) {
	keys := [2]history.Key{w.private, w.sharedKey()}
	old := w.readPair(view, keys)

	b := w.newBlock(view)
	b.retries = true
	watched := 1 + w.rng.IntN(2)
	target := keys[w.rng.IntN(watched)]
	wake := func() { w.partner.overwrite(target) }
	if w.rng.IntN(5) == 0 {
		b.ending, watched = canceledWaiting, 1
		wake = func() { b.cancel() }
	}

	var branches []func(stm.Tx)
	woken := false
	for i := range watched {
		branches = append(branches, func(tx stm.Tx) {
			changed := b.get(tx, keys[i]) != old[i]
			if b.draw(2) == 0 {
				b.nestedSteps(tx, maxNesting)
			}
			if !changed && !woken {
				woken = true
				b.others.Go(wake)
			}
			b.maybeYield()
			tx.Check(changed)
		})
	}
	b.body = branches[0]
	if watched == 2 {
		if w.rng.IntN(2) == 0 {
			branches[0], branches[1] = branches[1], branches[0]
		}
		b.body = func(tx stm.Tx) { b.firstOf(tx, branches...) }
	}
	b.run()
}

// readPair reads in a call of its own, so that a write which begins afterwards
// is sure to replace what it saw.
func (w *worker) readPair(view bool, keys [2]history.Key) (values [2]value) {
	b := w.newBlock(view)
	b.body = func(tx stm.Tx) {
		values = [2]value{b.get(tx, keys[0]), b.get(tx, keys[1])}
	}
	b.run()
	return values
}

// overwrite changes key by a Store, a blind write or an append.
func (w *worker) overwrite(key history.Key) {
	how := w.rng.IntN(3)
	if how == 0 {
		w.store(key)
		return
	}
	b := w.newBlock(false)
	b.body = func(tx stm.Tx) {
		if how == 1 {
			b.get(tx, key)
		}
		b.set(tx, key)
	}
	b.run()
}
