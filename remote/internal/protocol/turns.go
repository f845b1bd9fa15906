package protocol

// Turns give progress to a call that keeps conflicting. Before each further
// attempt it waits for the older such calls that use its keys, so a crowd on one
// key runs one by one. If it loses even so, its turn becomes firm, and keeps
// other commits from those keys.
//
// A call waits only for older ones, so there is no deadlock, and the oldest waits
// for none. Isolation never rests on a turn, so turns are not stored, know keys
// only by their hashes, and are taken over by an older call without notice.

import (
	"time"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Turns are those at one partition.
type Turns struct {
	host   Host
	turns  map[wire.ID]*turn
	queues map[uint64]*queue
}

type turn struct {
	caller  wire.ID // the attempt that gives the call its age
	attempt wire.ID // its next
	keys    []uint64
	writes  int // how many of the keys, from the first, it writes
	firm    bool
	session Session
	weight  int

	waiting *Call // nil once it has been granted
	cleared int   // how many of the keys it has waited for
	granted time.Time
}

func (t *turn) Compare(other *turn) int { return t.caller.Compare(other.caller) }

// A queue has the turns that use a key.
type queue struct{ all, writers Sorted[*turn] }

// inTheWay returns the oldest turn that excludes a use of the key, or nil.
func (q *queue) inTheWay(write bool) *turn {
	switch {
	case q != nil && write:
		return q.all[0]
	case q != nil && len(q.writers) > 0:
		return q.writers[0]
	}
	return nil
}

// NewTurns returns Turns that nobody has.
func NewTurns(h Host) *Turns {
	return &Turns{host: h, turns: map[wire.ID]*turn{}, queues: map[uint64]*queue{}}
}

// Handle serves a [wire.Turn].
func (ts *Turns) Handle(call *Call) {
	const turnWeight, keyWeight = 512, 128
	m := call.GetTurn()
	t := &turn{caller: wire.ID{Client: call.Client, Born: m.Age}, attempt: call.ID(), session: call.Session, waiting: call}
	if old := ts.turns[t.caller]; old != nil {
		t.firm = true
		ts.remove(old)
		defer ts.passOn(old) // once t has its place
	}
	if len(m.Writes)+len(m.Reads) == 0 {
		call.Reply(new(wire.Reply))
		return
	}
	t.weight = turnWeight + keyWeight*(len(m.Writes)+len(m.Reads))
	if refusal := call.Session.Reserve(t.weight); refusal != nil {
		call.Reply(refusal)
		return
	}
	ts.turns[t.caller] = t
	ts.enqueue(t, m.Writes, true)
	t.writes = len(t.keys)
	ts.enqueue(t, m.Reads, false)
	call.OnCancel = func() { ts.end(t) }
	ts.advance(t)
}

func (ts *Turns) enqueue(t *turn, keys []uint64, write bool) {
	for _, key := range keys {
		q := ts.queues[key]
		if q == nil {
			q = new(queue)
			ts.queues[key] = q
		}
		if i := q.all.Rank(t); i < len(q.all) && q.all[i] == t {
			continue // it was named twice
		}
		t.keys = append(t.keys, key)
		if q.all.Add(t); write {
			q.writers.Add(t)
		}
	}
}

// advance grants a turn, unless an older one is in its way.
func (ts *Turns) advance(t *turn) {
	for ; t.cleared < len(t.keys); t.cleared++ {
		if other := ts.queues[t.keys[t.cleared]].inTheWay(t.cleared < t.writes); other != nil && other.Compare(t) < 0 {
			return
		}
	}
	if t.waiting != nil {
		t.waiting.Reply(new(wire.Reply))
		t.waiting, t.granted = nil, ts.host.Now()
	}
}

func (ts *Turns) end(t *turn) {
	ts.remove(t)
	ts.passOn(t)
}

func (ts *Turns) remove(t *turn) {
	if t.waiting != nil {
		t.waiting.Reply(wire.Fail(wire.Code_LOST, "the turn has ended"))
	}
	for _, key := range t.keys {
		q := ts.queues[key]
		q.writers.Remove(t)
		if q.all.Remove(t); len(q.all) == 0 {
			delete(ts.queues, key)
		}
	}
	delete(ts.turns, t.caller)
	t.session.Free(t.weight)
}

// passOn advances the turns that t, which has been removed, may have been the last to hold up.
func (ts *Turns) passOn(t *turn) {
	for i, key := range t.keys {
		q := ts.queues[key]
		if q == nil {
			continue
		}
		ts.advance(q.all[0])
		if i >= t.writes {
			continue
		}
		next := q.inTheWay(false)
		for _, reader := range q.all[q.all.Rank(t):] {
			if next != nil && next.Compare(reader) <= 0 {
				break
			}
			ts.advance(reader)
		}
	}
}

// Hinders returns the refusal for an attempt that would commit in the way of
// another call's firm turn, or nil. reads is for a protocol under which they
// keep a writer out.
func (ts *Turns) Hinders(attempt wire.ID, reads [][]byte, changes []*wire.Change) *wire.Reply {
	if len(ts.turns) == 0 {
		return nil
	}
	hinders := func(key []byte, write bool) *wire.Reply {
		q := ts.queues[wire.Hash(key)]
		// The oldest call is the first in all its queues, so nothing hinders it.
		if t := q.inTheWay(write); t == nil || t != q.all[0] || !t.firm || t.waiting != nil || t.attempt == attempt {
			return nil
		}
		return wire.Fail(wire.Code_CONFLICT, "it is another transaction's turn at key %q", key)
	}
	for _, c := range changes {
		if refusal := hinders(c.Key, true); refusal != nil {
			return refusal
		}
	}
	for _, key := range reads {
		if refusal := hinders(key, false); refusal != nil {
			return refusal
		}
	}
	return nil
}

// Tick ends the turns whose attempts have run out of time.
func (ts *Turns) Tick() {
	then := ts.host.Now().Add(-ts.host.Settings().TransactionTimeout)
	ts.endAll(func(t *turn) bool { return t.waiting == nil && t.granted.Before(then) })
}

// Hangup ends a session's turns.
func (ts *Turns) Hangup(session Session) {
	ts.endAll(func(t *turn) bool { return t.session == session })
}

func (ts *Turns) endAll(over func(*turn) bool) {
	for _, t := range ts.turns {
		if over(t) {
			ts.end(t)
		}
	}
}

// Close gives back the memory that was reserved.
func (ts *Turns) Close() {
	for _, t := range ts.turns {
		t.session.Free(t.weight)
	}
}

// Len returns the number of turns, granted or not.
func (ts *Turns) Len() int { return len(ts.turns) }
