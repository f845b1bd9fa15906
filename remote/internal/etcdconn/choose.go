package etcdconn

// Which member gets the calls. The members race to answer a linearizable read,
// which only one that is in touch with a quorum can do.

import (
	"context"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	raceEvery = 100 * time.Millisecond
	raceLimit = 3 * time.Second

	// The chosen member loses a race if it takes twice as long as the winner and
	// this much more. It is dropped after maxLosses in a row.
	slack     = 20 * time.Millisecond
	maxLosses = 3

	// A dropped member that is silent for this long loses its calls in progress.
	// One that answers may only have been slowed by those very calls.
	lastChance = 400 * time.Millisecond
)

// A choice is one spell as the chosen member.
type choice struct {
	*member
	ctx     context.Context // ends its calls
	abandon context.CancelFunc
}

func (c *Client) choose(m *member) {
	next := &choice{member: m}
	next.ctx, next.abandon = context.WithCancel(context.Background())
	c.chosen.Store(next)
}

func (c *Client) keepChoosing(ctx context.Context) {
	for losses := 0; ctx.Err() == nil; {
		chosen := c.chosen.Load()
		switch winner, failed := c.race(ctx, chosen.member); {
		case winner == nil || winner == chosen.member:
			losses = 0
		case !failed && losses+1 < maxLosses:
			losses++
		default:
			losses = 0
			c.choose(winner)
			c.running.Go(func() { c.drop(ctx, chosen, winner) })
		}
		select {
		case <-ctx.Done():
		case <-time.After(raceEvery):
		}
	}
}

// race returns the chosen member if it kept up, or else the first to answer, or
// nil if none did. It also reports whether the chosen one failed outright.
func (c *Client) race(ctx context.Context, chosen *member) (winner *member, failed bool) {
	ctx, cancel := context.WithTimeout(ctx, raceLimit)
	defer cancel()
	type result struct {
		*member
		answered bool
	}
	began, results := time.Now(), make(chan result, len(c.members))
	for _, m := range c.members {
		c.running.Go(func() { results <- result{m, c.probe(ctx, m)} })
	}
	var late <-chan time.Time
	for range c.members {
		select {
		case <-late:
			return winner, failed
		case r := <-results:
			switch {
			case r.member == chosen && r.answered:
				return chosen, false
			case r.member == chosen:
				failed = true
			case r.answered && winner == nil:
				winner, late = r.member, time.After(time.Since(began)+slack)
			}
		}
	}
	return winner, failed
}

func (c *Client) drop(ctx context.Context, old *choice, next *member) {
	patience, cancel := context.WithTimeout(ctx, lastChance)
	defer cancel()
	if !c.probe(patience, old.member) && ctx.Err() == nil {
		old.abandon()
		c.cfg.Log.Warn("a member of etcd is out of order, so another is in use", "member", old.endpoint, "using", next.endpoint, "error", old.lastTrouble())
	}
}

// probe reports whether m answers. A refusal will do, since etcd reaches its
// quorum before it looks at who is asking.
func (c *Client) probe(ctx context.Context, m *member) bool {
	_, err := pb.NewKVClient(m.conn).Range(c.login.sign(clientv3.WithRequireLeader(ctx)), &pb.RangeRequest{Key: []byte(c.cfg.Probe), CountOnly: true})
	switch {
	case !unreached(err):
		m.trouble.Store(nil)
	case ctx.Err() == nil:
		m.trouble.Store(new(m.describe(err)))
	}
	return !unreached(err)
}
