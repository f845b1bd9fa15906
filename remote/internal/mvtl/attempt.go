package mvtl

// Algorithm 11's reads and writes. The policy says what to lock; whatever it
// says, the candidates stay within the locks that the partitions granted.

import (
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
	sites   map[int]*site

	// Write locks that the policy has asked for. They go with the next round trip.
	owed    [][]byte
	owedAsk policies.Write
	// written says of each key whether the policy asked to lock it when it was written.
	written map[string]bool

	mu      sync.Mutex
	wounded bool
	waiting []*link.Call
}

// A site is a partition that has been asked for something.
type site struct {
	known bool // it has answered
	read  bool
	safe  clock.Timestamp
}

// A round is the request for each partition.
type round map[int]*wire.MvtlLock

func (r round) at(partition int) *wire.MvtlLock {
	if r[partition] == nil {
		r[partition] = new(wire.MvtlLock)
	}
	return r[partition]
}

func (a *attempt) askWrites(r round, keys [][]byte, ask policies.Write) {
	timestamps := ends(a.bound(a.state.Candidates.Intersect(ask.Timestamps)))
	for _, key := range keys {
		m := r.at(wire.PartitionOf(key, a.Partitions()))
		m.Writes, m.WriteTimestamps, m.WriteWait = append(m.Writes, key), timestamps, uint32(ask.Wait)
	}
}

// owedRound starts a round with the write locks that are owed.
func (a *attempt) owedRound() round {
	r := round{}
	if len(a.owed) > 0 {
		a.askWrites(r, a.owed, a.owedAsk)
		a.owed = nil
	}
	return r
}

func noCandidates() error { return protocol.Conflict("no timestamp is left that it could commit at") }

// run sends a round, and narrows the candidates to what every partition granted.
func (a *attempt) run(r round) (map[int]*wire.MvtlLocked, error) {
	if a.state.Candidates.Empty() {
		return nil, noCandidates()
	}
	calls, candidates := make([]*link.Call, 0, len(r)), ends(a.state.Candidates)
	for partition, m := range r {
		if a.sites[partition] == nil {
			a.sites[partition] = new(site)
		}
		m.Known, m.Age, m.Collect, m.Candidates = a.sites[partition].known, a.age, a.collect, candidates
		calls = append(calls, &link.Call{Partition: partition, Request: a.id.Request(&wire.Request_MvtlLock{MvtlLock: m})})
	}
	a.mu.Lock()
	for _, m := range r {
		m.Wounded = a.wounded
	}
	a.waiting = calls
	a.mu.Unlock()
	if err := a.Round(a.ctx, calls...); err != nil {
		return nil, err
	}

	replies, left := make(map[int]*wire.MvtlLocked, len(calls)), a.state.Candidates
	for _, call := range calls {
		locked, s := call.Reply.GetMvtlLocked(), a.sites[call.Partition]
		s.known, s.read, s.safe = true, s.read || len(locked.GetItems()) > 0, clock.Timestamp(locked.GetSafe())
		replies[call.Partition], left = locked, left.Intersect(setOf(locked.GetCandidates()))
	}
	if left.Empty() {
		return nil, noCandidates()
	}
	// What the partitions moved ahead is not the policy's doing.
	a.state.Candidates, a.limit = fewRanges(left), max(a.limit, left.At(left.Len()-1).Lo+maxTicks)
	return replies, nil
}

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
		replies, err := a.run(r)
		for i := 0; i < len(shares) && err == nil; i++ {
			err = a.fill(reading, shares[i], replies[shares[i].Partition].GetItems())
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
	r := round{}
	for partition, s := range a.sites {
		if s.read && s.safe < ts {
			r.at(partition).Safe = a.leaseFrom(ts)
		}
	}
	if len(r) == 0 {
		return nil
	}
	_, err := a.run(r)
	return err
}

func (a *attempt) WillWrite(key []byte) error {
	if a.state.Candidates.Empty() {
		return noCandidates()
	}
	ask := a.policy.WriteLocks(a.state)
	if a.written == nil {
		a.written = map[string]bool{}
	}
	if a.written[string(key)] = !ask.Timestamps.Empty(); ask.Timestamps.Empty() {
		return nil
	}
	if len(a.owed) > 0 && (ask.Wait != a.owedAsk.Wait || !ask.Timestamps.Equal(a.owedAsk.Timestamps) || len(a.owed) == maxOwed) {
		if _, err := a.run(a.owedRound()); err != nil {
			return err
		}
	}
	a.owed, a.owedAsk = append(a.owed, key), ask
	return nil
}

func (a *attempt) Abort() { a.release(new(wire.MvtlRelease), nil) }

// release ends the attempt at the partitions that will not hear of its end otherwise.
func (a *attempt) release(m *wire.MvtlRelease, except map[int][]*wire.Change) {
	a.driver.mu.Lock()
	delete(a.attempts, a.id)
	a.driver.mu.Unlock()
	for partition := range a.sites {
		if except[partition] == nil {
			a.Post(partition, a.id.Request(&wire.Request_MvtlRelease{MvtlRelease: m}), true)
		}
	}
	clear(a.sites)
	a.state.Candidates = intervals.Set{}
}
