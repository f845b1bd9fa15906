package history

import "fmt"

// A fate says what became of a write within its own attempt.
type fate uint8

const (
	final    fate = iota // the attempt's last word on the key
	replaced             // by a later write
	undone
)

type write struct {
	Op
	fate  fate
	hides int32 // the write to the same key that was in force before, or none
}

// A footprint reduces an attempt to what others can tell of it. One footprint
// is reused for all attempts, so that each costs time in proportion to its length.
type footprint struct {
	reads  []Op // the first read of each key that its own writes did not answer
	writes []write

	inForce []int32 // indexes in writes, oldest first
	keys    []keyState
}

// keyState holds indexes in reads and writes, or none.
type keyState struct{ read, write int32 }

func newFootprint(keys int) *footprint {
	f := &footprint{keys: make([]keyState, keys)}
	for k := range f.keys {
		f.keys[k] = keyState{none, none}
	}
	return f
}

// load replays one attempt, and checks that it agrees with itself.
func (f *footprint) load(h History, id node) *ViolationError {
	f.reset()
	for _, op := range h.Txns[id].Ops {
		switch op.Kind {
		case Read:
			if known := f.read(op); known.Value != op.Value {
				return h.violation(InternalRead, fmt.Sprintf("T%d has %v after %v", id, op, known), []Key{op.Key}, id)
			}
		case Write:
			f.write(op)
		case Undo:
			f.undo(int(op.Value))
		}
	}
	return nil
}

func (f *footprint) reset() {
	for _, r := range f.reads {
		f.keys[r.Key].read = none
	}
	f.undo(0)
	f.reads, f.writes = f.reads[:0], f.writes[:0]
}

// read returns the operation that decides what op must have seen.
func (f *footprint) read(op Op) Op {
	k := &f.keys[op.Key]
	if k.write != none {
		return f.writes[k.write].Op
	}
	if k.read == none {
		k.read = int32(len(f.reads))
		f.reads = append(f.reads, op)
	}
	return f.reads[k.read]
}

func (f *footprint) write(op Op) {
	k := &f.keys[op.Key]
	if k.write != none {
		f.writes[k.write].fate = replaced
	}
	f.writes = append(f.writes, write{Op: op, hides: k.write})
	k.write = int32(len(f.writes) - 1)
	f.inForce = append(f.inForce, k.write)
}

func (f *footprint) undo(keep int) {
	for i := len(f.inForce) - 1; i >= keep; i-- {
		w := &f.writes[f.inForce[i]]
		w.fate = undone
		f.keys[w.Key].write = w.hides
		if w.hides != none {
			f.writes[w.hides].fate = final
		}
	}
	f.inForce = f.inForce[:keep]
}
