// Package commitment has a partition's commitment objects (appendix H.1 of the
// MVTL paper). Each attempt has one, at its home partition, and the first
// proposal that it gets is its verdict.
//
// An object is kept until every participant has applied the verdict and the
// client has heard it. No leader asks after that, and a client proposes only once.
// An abort that was imposed before the client's proposal must stop that proposal
// whenever it comes. So to drop one, the partition durably closes itself to all
// attempts born no later.
package commitment

import (
	"errors"
	"iter"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// KeepUnclaimed is how long a verdict waits for a client that has not heard it.
const KeepUnclaimed = time.Hour

const (
	closedMark    protocol.Mark = "closed"
	forgottenMark protocol.Mark = "forgotten"
)

// Objects are the commitment objects of one partition.
type Objects struct {
	p       protocol.Partition
	abandon func(wire.ID) bool
	objects map[wire.ID]*object
	waiting map[wire.ID][]*protocol.Call // for a verdict to be durable
	swept   time.Time

	closed    int64 // no attempt born by then can commit any more
	forgotten int64 // one born by then may have committed, with no trace left

	commits, aborts int64
}

type object struct {
	*wire.Decision
	durable   bool
	unapplied int // participants
}

// Load recovers a partition's objects. abandon is called before an abort is
// imposed: it lets go of the attempt, or reports false if a verdict is on its way.
func Load(p protocol.Partition, abandon func(wire.ID) bool) (*Objects, error) {
	o := &Objects{p: p, abandon: abandon, objects: map[wire.ID]*object{}, waiting: map[wire.ID][]*protocol.Call{}}
	var errs [3]error
	o.closed, errs[0] = closedMark.Load(p)
	o.forgotten, errs[1] = forgottenMark.Load(p)
	errs[2] = protocol.LoadByTxn(p, store.Decisions, func(id wire.ID, d *wire.Decision) {
		o.objects[id] = &object{Decision: d, durable: true}
		d.Made = min(d.Made, p.Now().UnixNano())
	})
	for id, obj := range o.objects {
		o.announce(id, obj)
	}
	return o, errors.Join(errs[:]...)
}

// Has reports whether an attempt has a verdict here, durable or not.
func (o *Objects) Has(id wire.ID) bool { return o.objects[id] != nil }

// Verdicts yields those that are kept.
func (o *Objects) Verdicts() iter.Seq2[wire.ID, *wire.Verdict] {
	return func(yield func(wire.ID, *wire.Verdict) bool) {
		for id, obj := range o.objects {
			if !yield(id, obj.Verdict) {
				return
			}
		}
	}
}

// Admit returns the refusal for an attempt that can no longer commit, or nil.
func (o *Objects) Admit(id wire.ID) *wire.Reply {
	if id.Born > o.closed && !o.Has(id) {
		return nil
	}
	refusal := wire.Fail(wire.Code_CONFLICT, "a partition had given up on the attempt")
	refusal.BornAfter = o.closed
	return refusal
}

// Decide gives an attempt that has none its verdict, in one write with changes.
// Once that is durable it calls apply, if not nil, and tells the participants.
func (o *Objects) Decide(id wire.ID, d *wire.Decision, changes []*wire.Change, apply func()) {
	o.p.Write(o.Draft(id, d, changes, apply))
}

// Draft is Decide, but returns the write for the caller to make at once.
func (o *Objects) Draft(id wire.ID, d *wire.Decision, changes []*wire.Change, apply func()) (all []*wire.Change, done func()) {
	obj := &object{Decision: d}
	d.Made = o.p.Now().UnixNano()
	o.objects[id] = obj
	return append(changes, store.Put(store.Decisions+id.Key(), d)), func() {
		obj.durable = true
		if apply != nil {
			apply()
		}
		o.count(d)
		o.announce(id, obj)
		for _, call := range o.waiting[id] {
			call.Reply(d.Verdict.Reply())
		}
		delete(o.waiting, id)
	}
}

func (o *Objects) count(d *wire.Decision) {
	switch {
	case d.Claimed && d.Verdict.Committed:
		o.commits++
	case d.Imposed:
		o.aborts++
	}
}

func (o *Objects) announce(id wire.ID, obj *object) {
	obj.unapplied = len(obj.Participants)
	for _, participant := range obj.Participants {
		o.p.Call(int(participant), id.Request(&wire.Request_Finish{Finish: obj.Verdict}), func(*wire.Reply) {
			obj.unapplied--
			o.dropIfDone(id, obj)
		})
	}
	o.dropIfDone(id, obj)
}

func (o *Objects) dropIfDone(id wire.ID, obj *object) {
	if obj.durable && obj.unapplied == 0 && !obj.Claimed && !obj.Imposed {
		o.drop(id)
	}
}

func (o *Objects) drop(id wire.ID, with ...*wire.Change) {
	delete(o.objects, id)
	o.p.WriteLater(append(with, store.Delete(store.Decisions+id.Key())), nil)
}

// Await answers a call with the verdict of its attempt, once that is durable.
func (o *Objects) Await(call *protocol.Call) {
	id := call.ID()
	if obj := o.objects[id]; obj != nil && obj.durable {
		call.Reply(obj.Verdict.Reply())
		return
	}
	o.waiting[id] = append(o.waiting[id], call)
}

// Resolve proposes an abort for a call's attempt, and answers with the verdict.
func (o *Objects) Resolve(call *protocol.Call) {
	id := call.ID()
	obj := o.objects[id]
	switch {
	case obj != nil && !obj.Imposed, obj == nil && !o.abandon(id):
	case call.GetResolve().GetByClient() && id.Born <= o.forgotten:
		call.Reply(wire.Fail(wire.Code_REFUSED, "the verdict is no longer kept: that lasts %v", KeepUnclaimed))
		return
	case obj == nil:
		// Even if it is closed out already: the write shows that no later term has committed it.
		o.Decide(id, &wire.Decision{Verdict: new(wire.Verdict), Imposed: true}, nil, nil)
	}
	o.Await(call)
}

// Handle serves Resolve and Acknowledge.
func (o *Objects) Handle(call *protocol.Call) bool {
	switch call.Op.(type) {
	case *wire.Request_Resolve:
		o.Resolve(call)
	case *wire.Request_Acknowledge:
		if obj := o.objects[call.ID()]; obj != nil && obj.Claimed {
			obj.Claimed = false
			o.dropIfDone(call.ID(), obj)
		}
	default:
		return false
	}
	return true
}

// Tick drops the objects that have been kept for long enough.
func (o *Objects) Tick() {
	now := o.p.Now()
	if now.Sub(o.swept) < time.Second {
		return
	}
	o.swept = now
	for id, obj := range o.objects {
		switch age := time.Duration(now.UnixNano() - obj.Made); {
		case !obj.durable || obj.unapplied > 0:
		case obj.Imposed && age > 2*o.p.Settings().TransactionTimeout:
			o.closed = max(o.closed, id.Born)
			o.drop(id, closedMark.Put(o.closed))
		case obj.Claimed && age > KeepUnclaimed:
			o.forgotten = max(o.forgotten, id.Born)
			o.drop(id, forgottenMark.Put(o.forgotten))
		}
	}
}

// Figures adds the number of objects, and of the verdicts given in this term.
func (o *Objects) Figures(figures map[string]int64) {
	figures["decisions"] = int64(len(o.objects))
	figures["commits_total"] = o.commits
	figures["imposed_aborts_total"] = o.aborts
}

// Inquire has a participant that has lost the client propose an abort to the
// attempt's home. finish is given the verdict.
func Inquire(p protocol.Partition, id wire.ID, home uint32, finish func(*wire.Verdict)) {
	p.Call(int(home), id.Request(&wire.Request_Resolve{Resolve: new(wire.Resolve)}), func(reply *wire.Reply) {
		if verdict := reply.GetVerdict(); verdict.GetCommitted() {
			finish(verdict)
		} else {
			// A deposed leader may be asking about a commit that its successor has
			// applied, and that the home has therefore dropped.
			p.Write(nil, func() { finish(verdict) })
		}
	})
}
