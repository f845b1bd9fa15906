package store

// One goroutine writes for all the journals of an etcd, and they share each etcd
// transaction. So a write to several journals costs no more than a write to one.

import (
	"context"
	"errors"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// lazyDelay is the longest that a write which is not urgent waits for one that is.
const lazyDelay = 50 * time.Millisecond

var errPartnerEnded = errors.New("a write that it shared with another partition has failed")

func (e *Etcd) wake() {
	select {
	case e.due <- struct{}{}:
	default:
	}
}

// Run writes for all of e's journals, until ctx ends.
func (e *Etcd) Run(ctx context.Context) {
	lazy := time.NewTicker(lazyDelay)
	defer lazy.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.due:
		case <-lazy.C:
		}
		if b := e.gather(); len(b.groups) > 0 {
			b.commit()
		}
	}
}

// A batch is the writes of one etcd transaction.
type batch struct {
	groups []*group
	size   int
}

// A group is one journal's share of a batch.
type group struct {
	journal *Journal
	number  int64
	size    int
	changes []*wire.Change
	done    []func()
	joint   bool // it has a part of a write to several journals
}

// gather takes the writes that can be made now. One that must wait holds up the
// later writes of all its journals.
func (e *Etcd) gather() (b batch) {
	e.mu.Lock()
	defer e.mu.Unlock()
	_, maxUnfolded := e.foldSizes()
	waiting := map[*Journal]bool{}
	hinder := func(w write) {
		for _, p := range w.parts {
			waiting[p.Journal] = true
		}
	}
	ended := func(p Part) bool { return p.Journal.ctx.Err() != nil }
	mustWait := func(p Part) bool {
		j := p.Journal
		return waiting[j] || !j.running || j.hold.active() || j.unfolded > maxUnfolded
	}
	e.queue = slices.DeleteFunc(e.queue, func(w write) bool {
		switch {
		case slices.ContainsFunc(w.parts, ended):
			for _, p := range w.parts {
				p.Journal.end(errPartnerEnded)
			}
			return true
		case slices.ContainsFunc(w.parts, mustWait):
			hinder(w)
		case !b.add(w):
			hinder(w)
			e.wake()
		default:
			return true
		}
		return false
	})
	return b
}

// add reports false if there is no room. The first write always has room.
func (b *batch) add(w write) bool {
	groups := len(b.groups)
	for _, p := range w.parts {
		if !p.Journal.writing {
			groups++
		}
	}
	if b.size > 0 && b.size+w.size > maxBytes || groups > maxOps/2 {
		return false
	}
	b.size += w.size
	for _, p := range w.parts {
		i := slices.IndexFunc(b.groups, func(g *group) bool { return g.journal == p.Journal })
		if i < 0 {
			i, b.groups = len(b.groups), append(b.groups, &group{journal: p.Journal, number: p.Journal.last + 1})
			p.Journal.writing = true
		}
		g := b.groups[i]
		g.size, g.changes, g.joint = g.size+p.size(), append(g.changes, p.Changes...), g.joint || len(w.parts) > 1
		if p.Done != nil {
			g.done = append(g.done, p.Done)
		}
	}
	return true
}

// commit is safe to repeat: in a term, an entry's number is used for one value
// only, and one that lands after it was folded is ignored.
//
// A group is a nested transaction behind its journal's fence. The joint groups
// are one nested transaction behind all of theirs.
func (b batch) commit() {
	var (
		units [][]*group
		joint []*group
	)
	for i, g := range b.groups {
		if g.joint {
			joint = append(joint, g)
		} else {
			units = append(units, b.groups[i:i+1])
		}
	}
	if len(joint) > 0 {
		units = append(units, joint)
	}
	ops := make([]clientv3.Op, len(units))
	for i, unit := range units {
		ops[i] = fenced(unit)
	}
	lease := b.groups[0].journal.lease // those of an earlier one have ended
	response, err := lease.insist(lease.ctx, nil, ops)
	for i, unit := range units {
		for _, g := range unit {
			if err != nil {
				g.journal.end(err)
			} else if !response.Responses[i].GetResponseTxn().Succeeded {
				g.journal.end(ErrDeposed)
			}
		}
	}
	// Every journal has its share before anybody hears that the write is durable.
	for _, g := range slices.DeleteFunc(b.groups, func(g *group) bool { return !g.finish() }) {
		g.journal.notify(g.done)
	}
}

func fenced(groups []*group) clientv3.Op {
	var (
		fences []clientv3.Cmp
		puts   []clientv3.Op
	)
	for _, g := range groups {
		if fences = append(fences, g.journal.fence); len(g.changes) > 0 {
			puts = append(puts, clientv3.OpPut(g.journal.entryKey(g.number), string(Encode(&wire.Entry{Changes: g.changes}))))
		}
	}
	return clientv3.OpTxn(fences, puts, nil)
}

// finish reports whether the journal goes on, and so whether g is durable.
func (g *group) finish() bool {
	j := g.journal
	j.etcd.mu.Lock()
	defer j.etcd.mu.Unlock()
	j.writing = false
	j.etcd.changed.Broadcast()
	if j.ctx.Err() != nil {
		return false
	}
	if len(g.changes) > 0 {
		j.last = g.number
		j.writes++
		j.absorb(g.changes, g.size)
	}
	return true
}
