package store

// An etcd operation costs more than the rest of a commit. So a group commit is
// one value, an entry in the partition's journal, and the records are brought
// up to date later (fold.go). By then most of the changes have been overwritten,
// or were to records that have come and gone.

import (
	"context"
	"errors"
	"fmt"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// ErrDeposed ends a journal whose term is over.
var ErrDeposed = errors.New("the term is over")

// A Journal is a partition's records, for one term. Writes become durable in
// the order they were made, and none does after one that failed.
type Journal struct {
	etcd   *Etcd
	lease  *Lease
	prefix string
	fence  clientv3.Cmp
	ctx    context.Context
	end    context.CancelCauseFunc
	notify func(done []func())

	// The rest is under etcd.mu.
	running bool
	writing bool
	last    int64 // the number of the newest durable entry
	writes  int64 // in this term
	hold    hold
	overlay
}

// A Part is one journal's share of a write. Done may be nil.
type Part struct {
	Journal *Journal
	Changes []*wire.Change
	Done    func()
}

func (p Part) size() (size int) {
	for _, c := range p.Changes {
		size += len(c.Key) + len(c.Value) + 12
	}
	return size
}

// A write is in one etcd transaction, whole, or in none.
type write struct {
	parts []Part
	size  int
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
	j.start()
	j.end(j.keepFolding())
}

func (j *Journal) start() {
	j.etcd.mu.Lock()
	j.running = true
	j.etcd.mu.Unlock()
	j.etcd.wake()
}

// Write makes changes durable, all or none, and then has done called, if it is
// not nil. With no changes, it shows that the term was not over after the call.
func (j *Journal) Write(changes []*wire.Change, urgent bool, done func()) {
	j.etcd.enqueue([]Part{{j, changes, done}}, urgent)
}

// WriteJointly is one write to several journals of one [Etcd], at most
// [wire.MaxJoint]. If it fails, they all end.
func WriteJointly(parts []Part) { parts[0].Journal.etcd.enqueue(parts, true) }

func (e *Etcd) enqueue(parts []Part, urgent bool) {
	w := write{parts: parts}
	for _, p := range parts {
		w.size += p.size()
	}
	e.written.Add(int64(w.size))
	e.mu.Lock()
	e.queue = append(e.queue, w)
	e.mu.Unlock()
	if urgent {
		e.wake()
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
