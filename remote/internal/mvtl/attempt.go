package mvtl

// Algorithm 11's reads and writes. The policy says what to lock; whatever it
// says, the candidates stay within the locks that the partitions granted.

import (
	"bytes"
	"slices"
	"sync"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// lease is how far ahead an endless read lock is made safe. If the client dies,
// writers have to commit above that.
const lease = 100 * time.Millisecond

// maxOwed leaves room in a batch for a page of reads or changes.
const maxOwed = wire.PageSize / wire.MaxKey / 2

type attempt struct {
	reader
	id      wire.ID
	age     int64
	policy  policies.Policy
	state   policies.Attempt
	limit   clock.Timestamp
	collect bool
	sites   []site
	first   firstRead

	// Write locks that the policy has asked for. They go with the next round trip.
	owed    [][]byte
	owedAsk policies.Write
	// unlocked has the keys that the policy did not ask to lock when they were written.
	unlocked map[string]bool

	mu      sync.Mutex
	wounded bool
	waiting []*link.Call
}

// A site is a partition that has been asked for something.
type site struct {
	partition   int
	known       bool // it has answered
	read        bool
	unconfirmed bool // it has shown a version that may not be durable
	safe        clock.Timestamp
}

func (a *attempt) site(partition int) *site {
	i := slices.IndexFunc(a.sites, func(s site) bool { return s.partition == partition })
	if i < 0 {
		i, a.sites = len(a.sites), append(a.sites, site{partition: partition})
	}
	return &a.sites[i]
}

// A round is a call for each of some partitions.
type round []*link.Call

func (r *round) call(partition int) *link.Call {
	for _, call := range *r {
		if call.Partition == partition {
			return call
		}
	}
	one := new(struct { // allocation, of the four that a call would take
		call    link.Call
		request wire.Request
		op      wire.Request_MvtlLock
		lock    wire.MvtlLock
	})
	one.op.MvtlLock, one.request.Op, one.call.Request, one.call.Partition = &one.lock, &one.op, &one.request, partition
	*r = append(*r, &one.call)
	return &one.call
}

func (r *round) at(partition int) *wire.MvtlLock { return r.call(partition).Request.GetMvtlLock() }

func (a *attempt) writeTimestamps(ask policies.Write) []int64 {
	return ends(a.bound(a.state.Candidates.Intersect(ask.Timestamps)))
}

func (a *attempt) askWrites(keys [][]byte, ask policies.Write) (r round) {
	if len(keys) == 0 {
		return nil
	}
	timestamps := a.writeTimestamps(ask)
	for _, key := range keys {
		m := r.at(wire.PartitionOf(key, a.Partitions()))
		m.Writes, m.WriteTimestamps, m.WriteWait = append(m.Writes, key), timestamps, uint32(ask.Wait)
	}
	return r
}

// owedRound starts a round with the write locks that are owed.
func (a *attempt) owedRound() round {
	r := a.askWrites(a.owed, a.owedAsk)
	a.owed = a.owed[:0]
	return r
}

func noCandidates() error { return protocol.Conflict("no timestamp is left that it could commit at") }

// run sends a round, and narrows the candidates to what every partition granted.
func (a *attempt) run(r round) error {
	if a.state.Candidates.Empty() {
		return noCandidates()
	}
	if err := a.Round(a.ctx, a.sign(r)...); err != nil {
		a.noteConflict(err)
		return err
	}
	return a.narrow(r)
}

// sign fills in what every request for locks says of the attempt.
func (a *attempt) sign(r round) round {
	candidates := ends(a.state.Candidates)
	a.mu.Lock()
	for _, call := range r {
		m := call.Request.GetMvtlLock()
		call.Request.Client, call.Request.Born = a.id.Client, a.id.Born
		m.Known, m.Age, m.Collect, m.Candidates, m.Wounded = a.site(call.Partition).known, a.age, a.collect, candidates, a.wounded
	}
	a.waiting = r
	a.mu.Unlock()
	return r
}

func (a *attempt) narrow(r round) error {
	left := a.state.Candidates
	for _, call := range r {
		m, locked, s := call.Request.GetMvtlLock(), call.Reply.GetMvtlLocked(), a.site(call.Partition)
		s.known, s.read, s.safe = true, s.read || len(locked.GetItems()) > 0, clock.Timestamp(locked.GetSafe())
		s.unconfirmed = s.unconfirmed && !m.Confirm || locked.GetUnconfirmed()
		if m.Queue {
			left, a.limit = setOf(locked.GetCandidates()), max(a.limit, clock.Timestamp(a.Now()).Add(maxLead))
		} else {
			left = left.Intersect(setOf(locked.GetCandidates()))
		}
	}
	if left.Empty() {
		return noCandidates()
	}
	// What the partitions moved ahead is not the policy's doing.
	a.state.Candidates, a.limit = fewRanges(left), max(a.limit, left.At(left.Len()-1).Lo+maxTicks)
	return nil
}

// confirm has a round wait until all that the attempt has read is durable, but at
// a partition for which that does not matter.
func (a *attempt) confirm(r *round, exempt func(partition int) bool) {
	for _, s := range a.sites {
		if s.unconfirmed && !exempt(s.partition) {
			r.at(s.partition).Confirm = true
		}
	}
}

// Critical reports whether the attempt goes before all that are not.
func (a *attempt) Critical() bool { return a.age < 0 }

// wound passes a wound on to the partitions where the attempt may be waiting.
func (a *attempt) wound() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.wounded = true
	for _, call := range a.waiting {
		a.Post(call.Partition, a.id.Request(&wire.Request_MvtlYield{MvtlYield: new(wire.Empty)}), true)
	}
}

func (a *attempt) Read(keys [][]byte) ([]*wire.Item, error) {
	reading := protocol.NewReading(keys, a.Partitions())
	for len(reading.Shares) > 0 {
		if a.state.Candidates.Empty() {
			return nil, noCandidates()
		}
		ask, shares, r := a.policy.ReadLocks(a.state), reading.Shares, a.owedRound()
		if ask.UpTo != clock.Infinity {
			ask.UpTo = min(ask.UpTo, a.limit)
		}
		for _, share := range shares {
			m := r.at(share.Partition)
			m.Reads, m.Below, m.UpTo, m.ReadWait = share.Next(), int64(ask.Below), int64(ask.UpTo), uint32(ask.Wait)
			m.Safe = a.leaseFrom(a.state.Candidates.Min())
		}
		// If a version is lost with its leader, no other leader's values need fit it.
		a.confirm(&r, func(partition int) bool { return len(shares) == 1 && shares[0].Partition == partition })
		if len(a.sites) == 0 && len(keys) == 1 && len(r) == 1 {
			a.queueIfHot(keys[0], r[0].Request.GetMvtlLock())
		}
		err := a.run(r)
		for i := 0; i < len(shares) && err == nil; i++ {
			err = reading.Fill(shares[i], a.items(r.call(shares[i].Partition).Reply))
		}
		if err != nil {
			return nil, err
		}
	}
	// The block may see the values only if all its locks hold at one timestamp.
	return reading.Items, a.secure(a.state.Candidates.Min())
}

func (a *attempt) leaseFrom(ts clock.Timestamp) int64 {
	return max(int64(ts)+maxTicks, a.Now()+int64(lease))
}

// secure makes sure that every read lock holds up to ts, whatever becomes of
// its partition. Only an endless lock can need a message for that.
func (a *attempt) secure(ts clock.Timestamp) error {
	var r round
	for _, s := range a.sites {
		if s.read && s.safe < ts {
			r.at(s.partition).Safe = a.leaseFrom(ts)
		}
	}
	if len(r) == 0 {
		return nil
	}
	return a.run(r)
}

func (a *attempt) WillWrite(key []byte) error {
	if a.state.Candidates.Empty() {
		return noCandidates()
	}
	a.first.written = a.first.written || bytes.Equal(key, a.first.key)
	ask := a.policy.WriteLocks(a.state)
	if ask.Timestamps.Empty() {
		if a.unlocked == nil {
			a.unlocked = map[string]bool{}
		}
		a.unlocked[string(key)] = true
		return nil
	}
	if len(a.owed) > 0 && (ask.Wait != a.owedAsk.Wait || !ask.Timestamps.Equal(a.owedAsk.Timestamps) || len(a.owed) == maxOwed) {
		if err := a.run(a.owedRound()); err != nil {
			return err
		}
	}
	a.owed, a.owedAsk = append(a.owed, key), ask
	return nil
}

func (a *attempt) Abort() { a.release(new(wire.MvtlRelease), update{}) }

// release ends the attempt at the partitions that will not hear of its end otherwise.
func (a *attempt) release(m *wire.MvtlRelease, committed update) {
	a.judgeGuess()
	a.driver.mu.Lock()
	delete(a.attempts, a.id)
	a.driver.mu.Unlock()
	for _, s := range a.sites {
		if !committed.writes(s.partition) {
			a.Post(s.partition, a.id.Request(&wire.Request_MvtlRelease{MvtlRelease: m}), true)
		}
	}
	a.sites, a.state.Candidates = nil, intervals.Set{}
}
