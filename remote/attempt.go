package remote

// What every protocol's attempt has in common: the values read and written.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// An attempt is an [txn.Host].
type attempt struct {
	client *Client
	ctx    context.Context
	remote protocol.Attempt
	began  time.Time
	turn   *turn // its call's

	reads   map[string]*wire.Item
	wanted  []string
	writes  map[string]*wire.Change // nil once it has been undone
	order   []string                // of first writes
	undo    []replaced
	nesting bool // a scope has been opened, so writes may be undone
	weight  int
	edits   int  // counts writes, and those undone
	asking  bool // remote has been called, and has not returned

	ending txn.Ending
	err    error // why the attempt does not stand
	// The error is the block's own doing, and so the caller's only if the state
	// that led to it really existed.
	blocksFault bool
}

type replaced struct {
	key string
	was *wire.Change
}

func (a *attempt) own(b variable.Binding) *binding {
	bound := b.(*binding)
	if bound.client != a.client {
		panic("remote: Var " + b.String() + " belongs to another Client")
	}
	return bound
}

// refuse dooms the attempt for something that the block did, and returns false.
func (a *attempt) refuse(err error) bool {
	a.err, a.blocksFault = err, true
	return false
}

// current returns a key's value in the attempt, or nil if that is doomed.
func (a *attempt) current(b *binding) *wire.Item {
	if b.err != nil {
		a.refuse(b.err)
		return nil
	}
	if c := a.writes[b.key]; c != nil {
		return c.Item(0)
	}
	if a.reads[b.key] == nil {
		if a.wanted = append(a.wanted, b.key); !a.fetch() {
			return nil
		}
	}
	return a.reads[b.key]
}

func (a *attempt) fetch() bool {
	if a.reads == nil {
		a.reads = map[string]*wire.Item{}
	}
	keys := make([][]byte, 0, len(a.wanted))
	for _, key := range a.wanted {
		if _, listed := a.reads[key]; !listed && a.writes[key] == nil {
			a.reads[key], keys = nil, append(keys, []byte(key))
			a.weight += wire.Weight(len(key), 0)
			if err := wire.CheckKey(keys[len(keys)-1]); err != nil {
				return a.refuse(err)
			}
		}
	}
	if a.wanted = a.wanted[:0]; len(a.reads) > wire.MaxReads {
		return a.refuse(fmt.Errorf("the transaction reads more than %d keys", wire.MaxReads))
	}
	if a.err = a.overdue(); a.err != nil {
		return false
	}
	var items []*wire.Item
	if !a.ask(func() (err error) { items, err = a.remote.Read(keys); return err }) {
		return false
	}
	for i, key := range keys {
		a.reads[string(key)] = items[i]
	}
	return true
}

var errRecovered = errors.New("the block recovered from a panic in its policy, and so cannot commit")

// ask calls remote, which may panic in the policy. That leaves a read or a change to
// a collection half done, so the attempt must not go on even if its block recovers.
func (a *attempt) ask(call func() error) bool {
	if a.asking {
		return a.refuse(errRecovered)
	}
	a.asking = true
	a.err = call()
	a.asking = false
	return a.err == nil
}

var errOverdue = link.Failure(wire.Fail(wire.Code_EXPIRED, "the attempt has run out of time"))

// overdue is asked before each read, and before a commit that writes. The nodes
// refuse a late attempt only if they have dropped something that it needs, which
// depends on the protocol and on the load.
func (a *attempt) overdue() error {
	if time.Since(a.began) > a.client.base.TransactionTimeout() {
		return errOverdue
	}
	return nil
}

func (a *attempt) Read(b variable.Binding) (variable.Value, bool) {
	bound := a.own(b)
	it := a.current(bound)
	if !it.GetExists() {
		return variable.Value{}, it != nil
	}
	value, err := bound.codec.decode(it.Value)
	if err != nil {
		return value, a.refuse(fmt.Errorf("the value of key %v does not decode as %v: %w", b, bound.codec.Type(), err))
	}
	return value, true
}

func (a *attempt) Write(b variable.Binding, value variable.Value) bool {
	bound := a.own(b)
	data, err := bound.codec.encode(value)
	if err != nil {
		return a.refuse(fmt.Errorf("the value for key %v does not encode: %w", b, err))
	}
	return a.change(bound, data, false)
}

func (a *attempt) change(b *binding, data []byte, remove bool) bool {
	c := &wire.Change{Key: []byte(b.key), Value: data, Delete: remove}
	if err := cmp.Or(b.err, wire.CheckChange(c)); err != nil {
		return a.refuse(err)
	}
	was, written := a.writes[b.key]
	if a.weight += weigh(c) - weigh(was); a.weight > wire.MaxUpdate {
		return a.refuse(errTooLarge)
	}
	if !written {
		if !a.ask(func() error { return a.remote.WillWrite(c.Key) }) {
			return false
		}
		if a.writes == nil {
			a.writes = map[string]*wire.Change{}
		}
		a.order = append(a.order, b.key)
	}
	a.edits++
	if a.writes[b.key] = c; a.nesting {
		a.undo = append(a.undo, replaced{b.key, was})
	}
	return true
}

var errTooLarge = fmt.Errorf("the transaction is too large: one that writes may read and write %d bytes, "+
	"counting its keys, the values written, and %d for each use of a key", wire.MaxUpdate, wire.Weight(0, 0))

func weigh(c *wire.Change) int {
	if c == nil {
		return 0
	}
	return wire.Weight(len(c.Key), len(c.Value))
}

func (a *attempt) Mark() int {
	a.nesting = true
	return len(a.undo)
}

func (a *attempt) Undo(mark int) {
	for ; len(a.undo) > mark; a.undo = a.undo[:len(a.undo)-1] {
		u := a.undo[len(a.undo)-1]
		a.weight += weigh(u.was) - weigh(a.writes[u.key])
		a.writes[u.key] = u.was
		a.edits++
	}
}

func (a *attempt) End(how txn.Ending) bool {
	var changes []*wire.Change
	if a.ending = how; how == txn.Returned && a.asking {
		a.refuse(errRecovered)
	} else if how == txn.Returned {
		for _, key := range a.order {
			if c := a.writes[key]; c != nil {
				changes = append(changes, c)
			}
		}
		if a.err = a.ctx.Err(); a.err == nil && len(changes) > 0 && a.weight > wire.MaxUpdate {
			changes = nil
			a.refuse(errTooLarge)
		}
		if a.err == nil && len(changes) > 0 {
			a.err = a.overdue()
		}
	}
	if how == txn.Retried || a.err != nil && !a.blocksFault {
		a.remote.Abort()
		return false
	}
	if err := a.remote.Commit(changes); err != nil {
		a.err, a.blocksFault = err, false
	}
	if a.err == nil {
		a.turn.end() // now, since a hook may want the same keys
	}
	return a.err == nil
}

// watches returns the calls that wait for a change to what the attempt read.
func (a *attempt) watches() (calls []*link.Call) {
	open, weights := map[int]*wire.Watch{}, map[int]int{}
	for key, it := range a.reads {
		partition, stamp := a.remote.Watch([]byte(key), it)
		if weights[partition] += wire.Weight(len(key), 0); open[partition] == nil || weights[partition] > wire.PageSize {
			open[partition], weights[partition] = new(wire.Watch), wire.Weight(len(key), 0)
			calls = append(calls, &link.Call{Partition: partition, Request: &wire.Request{Op: &wire.Request_Watch{Watch: open[partition]}}})
		}
		m := open[partition]
		m.Keys, m.Stamps = append(m.Keys, []byte(key)), append(m.Stamps, stamp)
	}
	return calls
}

// reply returns what a node said that ended the attempt, or nil.
func (a *attempt) reply() *wire.Reply {
	if e, ok := errors.AsType[link.ReplyError](a.err); ok && !a.blocksFault && !protocol.IsUnknown(a.err) {
		return e.Reply
	}
	return nil
}
