package txn

import "github.com/mvtl/mvtl/internal/engine/variable"

// Nested blocks. Undoing one drops its writes, hooks and announcements. Its reads
// and locks stay, since the outer block goes on from what they showed.

type nesting struct {
	scope        uint64 // the innermost open scope; zero at the top
	scopes       uint64 // how many have been opened, which numbers them
	undo         []undo
	alternatives int // open scopes that would catch a Retry
}

// An undo restores a write that an inner scope overwrote.
type undo struct {
	position int
	was      write
}

type savepoint struct {
	scope               uint64
	writes, undo, hooks int
	announcements       int
	hosted              int
}

func (n *nesting) resetNesting() {
	clear(n.undo)
	*n = nesting{undo: n.undo[:0]}
}

// overwrite replaces the i'th write, saving it if it predates the open scope.
func (t *Txn) overwrite(i int, v variable.Value) {
	w := &t.writes.entries[i].entry
	if w.scope < t.scope {
		t.undo = append(t.undo, undo{i, *w})
	}
	*w = write{v, t.scope}
}

func (t *Txn) openScope() savepoint {
	s := savepoint{t.scope, len(t.writes.entries), len(t.undo), len(t.hooks), len(t.announcements), 0}
	if t.host != nil {
		s.hosted = t.host.Mark()
	}
	t.scopes++
	t.scope = t.scopes
	return s
}

func (t *Txn) closeScope(s savepoint, keep bool) {
	t.scope = s.scope
	if !keep {
		for i := len(t.undo) - 1; i >= s.undo; i-- {
			t.writes.entries[t.undo[i].position].entry = t.undo[i].was
		}
		t.writes.truncate(s.writes)
		if t.host != nil {
			t.host.Undo(s.hosted)
		}
		clear(t.hooks[s.hooks:])
		t.hooks = t.hooks[:s.hooks]
		t.forgetAnnouncements(s.announcements)
	}
	// Keep only what the enclosing scope would have saved itself.
	kept := t.undo[:s.undo]
	for _, u := range t.undo[s.undo:] {
		if keep && u.was.scope < s.scope {
			kept = append(kept, u)
		}
	}
	clear(t.undo[len(kept):])
	t.undo = kept
}

// Try calls f, and undoes it if it returns an error or panics.
func (h Handle) Try(f Block) error {
	h.Check()
	t := h.txn
	s, keep := t.openScope(), false
	defer func() { t.closeScope(s, keep || t.fate == conflicted) }() // the rerun claims what it wrote
	err := f(h)
	h.Check() // f may have recovered from a signal
	keep = err == nil
	return err
}

// Alternative calls f. If f retries, it is undone and the attempt goes on.
func (h Handle) Alternative(f Block) (retried bool, err error) {
	h.Check()
	t := h.txn
	s := t.openScope()
	t.alternatives++
	defer func() {
		t.alternatives--
		retried = t.fate == retrying
		t.closeScope(s, !retried)
		if retried {
			_ = recover()
			t.fate = running
			t.status.Store(t.status.Load() &^ doomed)
		}
	}()
	err = f(h)
	if t.fate != retrying {
		h.Check()
	}
	return false, err
}
