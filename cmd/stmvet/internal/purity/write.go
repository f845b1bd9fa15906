package purity

import (
	"go/ast"
	"slices"
)

// A change is what a write does to its place.
type change struct {
	Value  *value
	Key    *value // the key that it adds to a map
	Append bool   // it writes past the length of a slice

	Replaces  bool // it leaves nothing of the old value
	Sometimes bool // only some attempts make it
	Synced    bool // it is made under a lock, or atomically
	Published bool // it is meant for other goroutines to see
	foreign   bool // another package makes it, for reasons of its own
}

// write checks and applies a change to p.
func (w *walker) write(at ast.Node, what string, p place, c change) {
	if c.Append {
		slice := p
		slice.steps = p.steps[:max(len(p.steps)-1, 0)]
		if w.load(slice).own().Full {
			return
		}
	}
	locations := w.locations(p)
	if c.Value.holdsTx() && (len(locations) > 0 || w.isOuter(p.root)) {
		w.report(at, what, escapes)
	}
	for _, o := range locations {
		switch {
		case o.Root == storedRoot && w.helper && (c.Synced || w.guarded):
			// Outside a transaction, a value with its own lock may be used.
		case o.Root == storedRoot && c.Append:
			w.report(at, what, appends)
		case o.Root == storedRoot:
			w.report(at, what, mutates)
		case o.Root < w.params:
			w.noteWrite(at, o, c)
		case c.Published:
			w.report(at, what, publishes)
		case w.buildsOn(o, p, c):
			w.report(at, what, accumulates)
			continue
		}
		if c.Replaces && o.Root >= 0 && !w.helper {
			w.noteAssignment(at, what, o, p.typ, c)
		}
	}
	if p.root != nil && !c.Append && !slices.Contains(p.steps, address) {
		w.vars[p.root] = w.lookup(w.state, p.root).put(p.steps, c.Value)
	}
}

// buildsOn reports whether the result of c depends on what the location o held
// before this attempt. Keys read in the transaction count, since the keys that
// another attempt read stay in the map.
func (w *walker) buildsOn(o origin, p place, c change) bool {
	return slices.Contains(c.Value.origins(), o) || slices.Contains(c.Value.origins(), o.extend(negated)) ||
		c.Key.comesFrom(storedRoot) && slices.Contains(w.load(p).origins(), o)
}

// grow adds to what p points to, as a write to a buffer does.
func (w *walker) grow(at ast.Node, what string, p place) {
	p = p.extend(elem)
	w.write(at, what, p, change{Value: w.load(p)})
}

// rearrange changes the contents of p in a way that is safe to repeat, as
// sorting does.
func (w *walker) rearrange(at ast.Node, what string, p place) {
	w.write(at, what, place{base: w.load(p)}.extend(elem), change{})
}
