package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const (
	pollEvery = 150 * time.Millisecond

	// A partition that the planned node has not taken in vacantFor goes to any.
	// That one then keeps its partitions for a while, or they would go back and forth.
	vacantFor = time.Second
	keepFor   = 30 * time.Second
)

// An elector is a node's part in the elections of one etcd cluster. The first
// also keeps the node a member.
type elector struct {
	n       *Node
	index   int
	etcd    *store.Etcd
	ctx     context.Context // ends when the node leaves
	quit    context.CancelFunc
	running sync.WaitGroup
	polled  atomic.Pointer[time.Time]
	first   atomic.Bool // the node leads the first partition of this etcd cluster

	lease     *store.Lease
	joined    bool
	terms     map[int]*partition // the latest that the node has had
	vacant    map[int]time.Time
	keepUntil time.Time
}

func newElector(n *Node, index int, etcd *store.Etcd) *elector {
	e := &elector{n: n, index: index, etcd: etcd, terms: map[int]*partition{}, vacant: map[int]time.Time{}}
	e.ctx, e.quit = context.WithCancel(n.ctx)
	return e
}

var errNameTaken = errors.New("a running node has that name")

// enrol waits for an earlier process of the same name to be gone.
func (e *elector) enrol(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 2*e.n.cfg.Lease+5*time.Second)
	defer cancel()
	var err error
	for ctx.Err() == nil && !errors.Is(err, store.ErrAlarm) {
		last := e.renew(ctx)
		if last == nil {
			var poll store.Poll
			if poll, last = e.lease.Poll(ctx); last == nil {
				e.n.learn(e.index, poll) // so that its first client hears of the members
				return nil
			}
		}
		if err == nil || ctx.Err() == nil && !errors.Is(err, errNameTaken) {
			err = last
		}
		sleep(ctx, pollEvery)
	}
	return fmt.Errorf("joining the cluster as %s: %w", e.n.cfg.Name, cmp.Or(err, ctx.Err()))
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

func (e *elector) member(leaving bool) *wire.Member {
	cfg := &e.n.cfg
	return &wire.Member{Name: cfg.Name, Address: cfg.Advertise, CacheOnly: cfg.CacheOnly, Leaving: leaving, Format: store.Format}
}

// renew makes sure that the node has a lease, and is a member.
func (e *elector) renew(ctx context.Context) (err error) {
	if e.lease != nil && e.lease.Context().Err() != nil {
		cause := context.Cause(e.lease.Context())
		if errors.Is(cause, store.ErrRolledBack) {
			if err := e.etcd.Depose(ctx); err != nil {
				return err
			}
		}
		e.n.cfg.Log.Warn("starting again from what etcd has", "etcd", e.index+1, "reason", cause)
		go func(lease *store.Lease) { _ = lease.Revoke() }(e.lease) // etcd may think it alive
		e.lease = nil
	}
	if e.lease == nil {
		if e.lease, err = e.etcd.Lease(ctx, e.n.cfg.Lease); err != nil {
			return err
		}
		e.joined = e.index != 0
	}
	if !e.joined {
		if e.joined, err = e.lease.Join(ctx, e.member(false)); err == nil && !e.joined {
			return errNameTaken
		}
	}
	return err
}

func (e *elector) run() {
	for failures := 0; e.ctx.Err() == nil; {
		acted, err := e.step()
		switch {
		case errors.Is(err, store.ErrFormat), errors.Is(err, store.ErrReplaced):
			e.n.fail(err)
		case errors.Is(err, store.ErrAlarm), err != nil && e.lease != nil && errors.Is(err, context.Cause(e.lease.Context())):
			// These are logged where they are dealt with.
		case err != nil && e.ctx.Err() == nil:
			if failures++; failures%20 == 1 {
				e.n.cfg.Log.Warn("cannot take part in elections", "etcd", e.index+1, "error", err)
			}
		default:
			failures = 0
		}
		if !acted || err != nil {
			sleep(e.ctx, pollEvery)
		}
	}
}

// step reports whether it stood for a partition, and so has a result to look at.
func (e *elector) step() (campaigned bool, err error) {
	if err := e.renew(e.ctx); err != nil {
		return false, err
	}
	now, cfg := time.Now(), &e.n.cfg
	poll, err := e.lease.Poll(e.ctx)
	if err != nil {
		return false, err
	}
	wanted := e.n.learn(e.index, poll)
	for i := e.index; i < len(wanted); i += len(cfg.Etcds) {
		switch leader := poll.Leaders[i]; {
		case leader == nil && !cfg.CacheOnly:
			if e.vacant[i].IsZero() {
				e.vacant[i] = now
			}
			if overdue := now.Sub(e.vacant[i]) > vacantFor; wanted[i] == cfg.Name || overdue {
				if wanted[i] != cfg.Name {
					e.keepUntil = now.Add(keepFor)
				}
				campaigned, err = true, errors.Join(err, e.lease.Campaign(e.ctx, i, cfg.Name))
			}
			continue
		case poll.Won[i]:
			err = errors.Join(err, e.tend(i, leader.Term, wanted[i] != cfg.Name && wanted[i] != "" && now.After(e.keepUntil)))
		}
		delete(e.vacant, i)
		if p := e.terms[i]; p != nil && poll.Leaders[i].GetTerm() != p.term {
			p.end(store.ErrDeposed)
		}
	}
	e.polled.Store(&now)
	e.first.Store(poll.Won[e.index])
	return campaigned, err
}

// tend looks after a term that the node has won. A term is opened only once,
// since a write from the first opening could still land.
func (e *elector) tend(index int, term int64, unwanted bool) error {
	switch p := e.terms[index]; {
	case p != nil && p.term != term && !p.closed():
		p.end(store.ErrDeposed)
	case p == nil || p.term != term:
		e.terms[index] = e.n.lead(e.lease, index, term)
	case p.closed():
		return e.lease.Resign(e.ctx, index, term)
	case unwanted:
		p.handOver()
	}
	return nil
}

// leave hands the partitions over, and ends the membership.
func (e *elector) leave() {
	e.quit()
	e.running.Wait()
	if e.lease == nil {
		return
	}
	if e.joined && e.index == 0 {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		_, _ = e.lease.Join(ctx, e.member(true)) // only so that nothing is planned for it meanwhile
		cancel()
	}
	for _, p := range e.terms {
		p.handOver()
	}
	for _, p := range e.terms {
		<-p.done
	}
	if err := e.lease.Revoke(); err != nil {
		e.n.cfg.Log.Warn("cannot give up the lease: others will take over when it runs out", "error", err)
	}
}

// learn records a poll of one etcd cluster, and returns the plan.
func (n *Node) learn(index int, poll store.Poll) []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	if index == 0 {
		n.members = poll.Members
	}
	for i := index; i < len(n.leaders); i += len(n.cfg.Etcds) {
		if n.leaders[i] = new(wire.Leader); poll.Leaders[i] != nil {
			n.leaders[i] = &wire.Leader{Node: poll.Leaders[i].Node, Term: poll.Era + poll.Leaders[i].Term}
		}
	}
	return plan(n.members, n.leaders)
}
