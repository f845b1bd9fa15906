package store

// An etcd operation costs more than the rest of a commit. So a group commit is
// one value, an entry in the partition's journal, and the records are brought
// up to date later (fold.go). By then most of the changes have been overwritten,
// or were to records that have come and gone.

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// ErrDeposed ends a journal whose term is over.
var ErrDeposed = errors.New("the term is over")

// lazyDelay is the longest that a write which is not urgent waits for one that is.
const lazyDelay = 50 * time.Millisecond

// A Journal is a partition's records, for one term. Writes become durable in
// the order they were made.
type Journal struct {
	etcd   *Etcd
	lease  *Lease
	prefix string
	fence  clientv3.Cmp
	ctx    context.Context
	end    context.CancelCauseFunc
	notify func(done []func())

	// The rest is under etcd.mu.
	queue   []write
	writing bool
	last    int64 // the number of the newest durable entry
	writes  int64 // in this term
	hold    hold
	overlay
}

type write struct {
	changes []*wire.Change
	size    int
	done    func()
}

// Open reads a partition's journal, and writes nothing. notify is given the
// callbacks of the writes that have become durable, in order. The Journal ends
// with ctx, which must end with the lease, or by calling end.
func (l *Lease) Open(ctx context.Context, end context.CancelCauseFunc, partition int, term int64, notify func(done []func())) (*Journal, error) {
	e := l.etcd
	j := &Journal{etcd: e, lease: l, prefix: e.dataKey(partition), fence: e.fence(partition, term), ctx: ctx, end: end, notify: notify}
	if err := j.replay(); err != nil {
		return nil, err
	}
	return j, nil
}

// Run writes the journal and folds it, until it ends.
func (j *Journal) Run() {
	e := j.etcd
	e.mu.Lock()
	e.journals = append(e.journals, j)
	e.mu.Unlock()
	e.wake()

	j.end(j.keepFolding())

	e.mu.Lock()
	defer e.mu.Unlock()
	e.journals = slices.DeleteFunc(e.journals, func(other *Journal) bool { return other == j })
}

// Write makes changes durable, all or none, and then has done called, if it is
// not nil. With no changes, it shows that the term was not over after the call.
func (j *Journal) Write(changes []*wire.Change, urgent bool, done func()) {
	size := 0
	for _, c := range changes {
		size += len(c.Key) + len(c.Value) + 12
	}
	j.etcd.written.Add(int64(size))
	j.etcd.mu.Lock()
	j.queue = append(j.queue, write{changes, size, done})
	j.etcd.mu.Unlock()
	if urgent {
		j.etcd.wake()
	}
}

// Writes returns the number of entries written in this term.
func (j *Journal) Writes() int64 {
	j.etcd.mu.Lock()
	defer j.etcd.mu.Unlock()
	return j.writes
}

func (j *Journal) entryKey(number int64) string {
	return fmt.Sprintf("%sjournal/%016x", j.prefix, number)
}

func (e *Etcd) wake() {
	select {
	case e.due <- struct{}{}:
	default:
	}
}

// Run writes for all of e's journals, until ctx ends. They share each etcd
// transaction, as nested ones with a fence each.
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
		if groups := e.gather(); len(groups) > 0 {
			commit(groups)
		}
	}
}

// A group is one journal's share of an etcd transaction.
type group struct {
	journal *Journal
	number  int64
	size    int
	changes []*wire.Change
	done    []func()
}

func (e *Etcd) gather() (groups []group) {
	e.mu.Lock()
	defer e.mu.Unlock()
	size := 0
	_, maxUnfolded := e.foldSizes()
	for i, j := range e.journals {
		if len(j.queue) == 0 || j.ctx.Err() != nil || j.hold.active() || j.unfolded > maxUnfolded {
			continue
		}
		g, n := group{journal: j, number: j.last + 1}, 0
		for ; n < len(j.queue) && len(groups) < maxOps/2; n++ {
			w := j.queue[n]
			if size > 0 && size+w.size > maxBytes {
				break
			}
			size, g.size, g.changes = size+w.size, g.size+w.size, append(g.changes, w.changes...)
			if w.done != nil {
				g.done = append(g.done, w.done)
			}
		}
		if j.queue = slices.Delete(j.queue, 0, n); n > 0 {
			j.writing, groups = true, append(groups, g)
		}
		if len(j.queue) > 0 {
			// The transaction is full. Those after this one go first next time.
			e.journals = slices.Concat(e.journals[i+min(n, 1):], e.journals[:i+min(n, 1)])
			e.wake()
			break
		}
	}
	return groups
}

// commit is safe to repeat: in a term, an entry's number is used for one value
// only, and one that lands after it was folded is ignored.
func commit(groups []group) {
	ops := make([]clientv3.Op, len(groups))
	for i, g := range groups {
		var put []clientv3.Op
		if len(g.changes) > 0 {
			put = append(put, clientv3.OpPut(g.journal.entryKey(g.number), string(Encode(&wire.Entry{Changes: g.changes}))))
		}
		ops[i] = clientv3.OpTxn([]clientv3.Cmp{g.journal.fence}, put, nil)
	}
	lease := groups[0].journal.lease // those of an earlier one have ended
	response, err := lease.insist(lease.ctx, nil, ops)
	for i, g := range groups {
		switch {
		case err != nil:
			g.journal.end(err)
		case !response.Responses[i].GetResponseTxn().Succeeded:
			g.journal.end(ErrDeposed)
		}
		if g.journal.finish(g) {
			g.journal.notify(g.done)
		}
	}
}

// finish reports whether the journal goes on, and so whether g is durable.
func (j *Journal) finish(g group) bool {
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
