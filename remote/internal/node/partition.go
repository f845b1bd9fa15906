package node

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"sync"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A partition is one term as a partition's leader. It is a [protocol.Partition].
type partition struct {
	host
	index   int
	term    int64
	opened  int64 // when it was won, in Unix nanoseconds
	ctx     context.Context
	end     context.CancelCauseFunc
	done    chan struct{}
	journal *store.Journal
	alone   []*partition // just itself

	mu       sync.Mutex
	server   protocol.Server // nil before it is open, and after the term
	leaving  bool
	calls    map[*peerCall]struct{}
	requests map[reflect.Type]int64 // by the type of the op
}

var errHandedOver = errors.New("handed over")

// lead opens a partition, and serves it until the term or the lease ends.
func (n *Node) lead(lease *store.Lease, index int, term int64) *partition {
	p := &partition{host: host{n}, index: index, term: term, done: make(chan struct{}), calls: map[*peerCall]struct{}{}, requests: map[reflect.Type]int64{}}
	p.opened, p.alone = p.Now().UnixNano(), []*partition{p}
	p.ctx, p.end = context.WithCancelCause(lease.Context())
	n.running.Go(func() {
		defer close(p.done)
		log, began := n.cfg.Log.With("partition", index, "term", term), time.Now()
		if err := p.open(lease); err != nil {
			if p.end(err); errors.Is(err, store.ErrFormat) {
				n.fail(err)
			}
			log.Warn("cannot open the partition", "error", context.Cause(p.ctx))
			return
		}
		log.Info("serving", "recovery", time.Since(began).Round(time.Millisecond))
		p.serve()
		log.Info("no longer serving", "reason", context.Cause(p.ctx))
	})
	return p
}

func (p *partition) open(lease *store.Lease) (err error) {
	p.journal, err = lease.Open(p.ctx, p.end, p.index, p.term, func(done []func()) {
		p.run(func() {
			for _, f := range done {
				f()
			}
		})
	})
	if err != nil {
		return err
	}
	// Nothing else can reach p yet: its calls and writes have not been started.
	server, err := p.n.service.Open(p)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.server = server
	for c := range p.calls {
		c.start()
	}
	p.n.partitions[p.index].Store(p)
	return nil
}

func (p *partition) serve() {
	var writing sync.WaitGroup
	writing.Go(p.journal.Run)
	defer writing.Wait()
	ticker := time.NewTicker(protocol.TickEvery)
	defer ticker.Stop()
	for p.ctx.Err() == nil {
		select {
		case <-p.ctx.Done():
		case <-ticker.C:
			p.run(func() { p.server.Tick() })
		}
	}

	p.n.partitions[p.index].CompareAndSwap(p, nil)
	p.mu.Lock()
	p.server.Close()
	p.server = nil
	for c := range p.calls {
		c.cancel()
	}
	p.calls, p.journal = nil, nil
	p.mu.Unlock()
	for _, s := range p.n.allSessions() {
		s.failCalls(p)
	}
}

func (p *partition) closed() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// run calls f with the mutex held, unless the term is over.
func (p *partition) run(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.server != nil {
		f()
	}
}

// handOver takes no more requests, and ends the term once the commits in
// progress have been answered.
func (p *partition) handOver() {
	const patience = 2 * time.Second
	p.mu.Lock()
	defer p.mu.Unlock()
	end := func() { p.end(errHandedOver) }
	switch {
	case p.server == nil:
		end()
	case !p.leaving:
		p.Write(nil, end)
		time.AfterFunc(patience, end)
	}
	p.leaving = true
}

// handle reports false if the partition did nothing, since it is not being served.
func (p *partition) handle(call *protocol.Call) bool {
	involved := p.involved(call)
	for _, q := range involved {
		q.mu.Lock()
	}
	defer func() {
		for _, q := range involved {
			q.mu.Unlock()
		}
	}()
	if !p.serving() {
		return false
	}
	p.requests[reflect.TypeOf(call.Op)]++
	var refusal *wire.Reply
	for _, q := range involved {
		if refusal = cmp.Or(refusal, q.refusal(call)); call.GetMvtlJoint() != nil && q.serving() {
			call.Partners = append(call.Partners, q.server)
		}
	}
	if len(call.Partners) != len(call.GetMvtlJoint().GetShares()) {
		call.Partners = nil
	}
	if refusal != nil {
		call.Reply(refusal)
	} else if !p.server.Handle(call) && !p.administer(call) {
		call.Reply(p.n.unserved())
	}
	return true
}

func (p *partition) serving() bool { return p.server != nil && !p.leaving && p.ctx.Err() == nil }

// involved returns p, and the other partitions that a call would write with it
// if the node leads them all in p's etcd. They are in rising order.
func (p *partition) involved(call *protocol.Call) []*partition {
	shares, etcds := call.GetMvtlJoint().GetShares(), p.n.cfg.Etcds
	if len(shares) < 2 {
		return p.alone
	}
	all := make([]*partition, len(shares))
	for i, share := range shares {
		if all[i] = p; int(share.Partition) != p.index {
			all[i] = p.n.partitions[share.Partition].Load()
		}
		if all[i] == nil || etcds.Of(all[i].index) != etcds.Of(p.index) {
			return p.alone
		}
	}
	return all
}

func (p *partition) Index() int { return p.index }

func (p *partition) Leased() bool {
	polled := p.n.electors[p.index%len(p.n.electors)].polled.Load()
	return polled != nil && time.Since(*polled) < p.n.cfg.Lease/3
}

func (p *partition) Write(changes []*wire.Change, done func()) {
	p.n.retention.count(changes)
	p.journal.Write(changes, true, done)
}

func (p *partition) WriteLater(changes []*wire.Change, done func()) {
	p.n.retention.count(changes)
	p.journal.Write(changes, false, done)
}

func (p *partition) WriteJointly(parts []protocol.Part) {
	stored := make([]store.Part, len(parts))
	for i, part := range parts {
		p.n.retention.count(part.Changes)
		stored[i] = store.Part{Journal: part.Partition.(*partition).journal, Changes: part.Changes, Done: part.Done}
	}
	store.WriteJointly(stored)
}

func (p *partition) Get(keys []string, done func([][]byte) error) {
	p.spawn(p.n.gets, func(journal *store.Journal) {
		if values, err := journal.Get(p.ctx, keys); err != nil {
			p.end(err)
		} else {
			p.run(func() {
				if err := done(values); err != nil {
					p.end(err)
					p.n.fail(err)
				}
			})
		}
	})
}

// spawn runs work that blocks, once there is room for its token, unless it is
// cancelled before that.
func (p *partition) spawn(tokens chan struct{}, work func(*store.Journal)) (cancel func()) {
	journal := p.journal
	wanted, cancel := context.WithCancel(p.ctx)
	p.n.running.Go(func() {
		defer cancel()
		select {
		case tokens <- struct{}{}:
			defer func() { <-tokens }()
			work(journal)
		case <-wanted.Done():
		}
	})
	return cancel
}

func (p *partition) Scan(class string, visit func(key string, value []byte) error) (bad error) {
	err := p.journal.Scan(p.ctx, class, "", func(key string, value []byte) bool {
		bad = visit(key[len(class):], value)
		return bad == nil
	})
	return errors.Join(err, bad)
}

func (p *partition) Sleep(d time.Duration) { sleep(p.ctx, d) }

func (p *partition) Call(partition int, request *wire.Request, done func(*wire.Reply)) (cancel func()) {
	c := &peerCall{router: p.n.router, partition: partition, request: request}
	c.done = func(reply *wire.Reply) {
		p.run(func() {
			if _, wanted := p.calls[c]; wanted {
				delete(p.calls, c)
				done(reply)
			}
		})
	}
	if p.calls[c] = struct{}{}; p.server != nil {
		c.start()
	}
	return func() {
		delete(p.calls, c)
		c.cancel()
	}
}
