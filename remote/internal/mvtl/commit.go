package mvtl

// Algorithm 11's commit, by one of three routes.

import (
	"cmp"
	"slices"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type route uint8

const (
	// One node leads every partition that is written, and writes them together. As
	// a rule the proposal stands in for the last write locks.
	joint route = iota
	// After the last write locks, all the partitions write at once (stage.go).
	staged
	// The participants write with the last write locks, and then the home does.
	// Nodes of format 1 know nothing else.
	twoPhase
)

// An update is an attempt's changes, by rising partition.
type update struct {
	shares []*wire.MvtlShare
	home   int
	route  route
}

func (u update) writes(partition int) bool {
	return slices.ContainsFunc(u.shares, func(s *wire.MvtlShare) bool { return int(s.Partition) == partition })
}

// withPrepares has a round make the participants' values durable.
func (u update) withPrepares(r round) round {
	for _, share := range u.shares {
		if partition := int(share.Partition); partition != u.home {
			r.at(partition).Changes, r.at(partition).Home = share.Changes, uint32(u.home)
		}
	}
	return r
}

func (a *attempt) split(changes []*wire.Change) update {
	if len(changes) == 0 {
		return update{}
	}
	byPartition, home := protocol.SplitChanges(changes, a.Partitions())
	shares := make([]*wire.MvtlShare, 0, len(byPartition))
	for partition, changes := range byPartition {
		shares = append(shares, &wire.MvtlShare{Partition: uint32(partition), Changes: changes})
	}
	slices.SortFunc(shares, func(a, b *wire.MvtlShare) int { return cmp.Compare(a.Partition, b.Partition) })
	switch {
	case !a.Upgraded():
		return update{shares, home, twoPhase}
	case a.Together(shares):
		return update{shares, home, joint}
	}
	return update{shares, home, staged}
}

func (a *attempt) Commit(changes []*wire.Change) error {
	defer a.Abort() // which does nothing after a release, and holds if the policy panics
	if a.state.Candidates.Empty() {
		return noCandidates()
	}
	u := a.split(changes)
	var r round
	if a.confirm(&r, u.writes); len(r) > 0 {
		if err := a.run(r); err != nil {
			return err
		}
	}
	if len(changes) == 0 {
		ts, err := a.commitTS()
		if err == nil {
			a.release(&wire.MvtlRelease{Committed: int64(ts)}, u)
			a.settle(a.newest)
		}
		return err
	}

	verdict, err := a.decide(u, changes)
	switch {
	case err == nil:
		a.release(&wire.MvtlRelease{Committed: verdict.Stamp[0]}, u)
		a.settle(verdict.Stamp[0])
	case protocol.IsUnknown(err):
		a.release(&wire.MvtlRelease{InDoubt: true}, update{})
	}
	return err
}

// decide takes the write locks that are left, and proposes the commit.
func (a *attempt) decide(u update, changes []*wire.Change) (verdict *wire.Verdict, err error) {
	keys, unlocked := make([][]byte, len(changes)), false
	for i, c := range changes {
		keys[i], unlocked = c.Key, unlocked || a.unlocked[string(c.Key)]
	}
	switch ask := a.policy.CommitLocks(a.state, 0); {
	case !ask.Timestamps.Empty():
		err = a.commitLocks(u, keys, ask)
	case unlocked:
		err = protocol.Conflict("its policy took no write locks")
	case u.route == joint:
		verdict, err = a.proposeUnlocked(u)
	default:
		err = a.lastRound(a.owedRound(), u)
	}
	if verdict != nil || err != nil {
		return verdict, err
	}
	ts, err := a.commitTS()
	if err != nil {
		return nil, err
	}
	if u.route == joint {
		return a.proposeJointly(u, &wire.MvtlJoint{Candidates: ends(intervals.Point(ts))})
	}
	m := &wire.MvtlCommit{Timestamp: int64(ts)}
	for _, share := range u.shares {
		if int(share.Partition) == u.home {
			m.Changes = share.Changes
		} else {
			m.Participants = append(m.Participants, share.Partition)
		}
	}
	if u.route == staged {
		return a.proposeStaged(u, m)
	}
	return a.Propose(a.ctx, u.home, a.id.Request(&wire.Request_MvtlCommit{MvtlCommit: m}))
}

func (a *attempt) proposeStaged(u update, m *wire.MvtlCommit) (*wire.Verdict, error) {
	a.state.Candidates = intervals.Point(clock.Timestamp(m.Timestamp))
	stage := &link.Call{Partition: u.home, Request: a.id.Request(&wire.Request_MvtlStage{MvtlStage: m})}
	if verdict, err := a.ProposeByVotes(a.ctx, u.home, append(slices.Clip(a.sign(u.withPrepares(nil))), stage)); verdict != nil || err != nil {
		return verdict, err
	}
	a.Post(u.home, a.id.Request(&wire.Request_MvtlRelease{MvtlRelease: &wire.MvtlRelease{Committed: m.Timestamp}}), true)
	a.Acknowledge(u.home, a.id)
	return &wire.Verdict{Committed: true, Stamp: []int64{m.Timestamp}}, nil
}

func (a *attempt) proposeJointly(u update, m *wire.MvtlJoint) (*wire.Verdict, error) {
	m.Shares = u.shares
	for _, share := range u.shares {
		share.Known = slices.ContainsFunc(a.sites, func(s site) bool { return s.partition == int(share.Partition) })
	}
	return a.Propose(a.ctx, u.home, a.id.Request(&wire.Request_MvtlJoint{MvtlJoint: m}))
}

// proposeUnlocked proposes in the hope that the write locks which are owed can be
// had at once. If not, it asks for them, and returns no verdict.
func (a *attempt) proposeUnlocked(u update) (*wire.Verdict, error) {
	hoped := a.state.Candidates
	// A policy that picks the first candidate gets the first that is granted.
	if pick := a.policy.CommitTS(a.state); pick != hoped.Min() {
		hoped = hoped.Clip(pick, pick)
	}
	hoped = hoped.Clip(clock.Zero, a.limit)
	for _, s := range a.sites {
		if s.read {
			hoped = hoped.Clip(clock.Zero, s.safe)
		}
	}
	if len(a.owed) > 0 && !hoped.Empty() {
		m := &wire.MvtlJoint{Candidates: ends(hoped), WriteTimestamps: a.writeTimestamps(a.owedAsk), WriteWait: uint32(a.owedAsk.Wait)}
		if verdict, err := a.proposeJointly(u, m); link.Code(err) != wire.Code_DECLINED {
			return verdict, err
		}
	}
	return nil, a.run(a.owedRound())
}

func (a *attempt) lastRound(r round, u update) error {
	if u.route == twoPhase {
		r = u.withPrepares(r)
	}
	return a.run(r)
}

// commitLocks takes the write locks of a policy that asks for them at the commit.
func (a *attempt) commitLocks(u update, keys [][]byte, ask policies.Write) error {
	if len(a.owed) > 0 {
		if err := a.run(a.owedRound()); err != nil {
			return err
		}
	}
	for try := 1; ; try++ {
		r := a.askWrites(keys, ask)
		for _, call := range r {
			call.Request.GetMvtlLock().Relock = try > 1
		}
		err := a.lastRound(r, u)
		if link.Code(err) != wire.Code_CONFLICT || try == policies.MaxTries {
			return err
		}
		if ask = a.policy.CommitLocks(a.state, try); ask.Timestamps.Empty() {
			return err
		}
	}
}

func (a *attempt) commitTS() (clock.Timestamp, error) {
	candidates := a.state.Candidates
	ts := a.policy.CommitTS(a.state)
	if !candidates.Contains(ts) {
		return 0, protocol.Conflict("its policy picked a timestamp that it had not locked")
	}
	if ts == clock.Infinity {
		ts = candidates.Clip(clock.Timestamp(a.Now()), clock.Infinity).Min()
	}
	if ts > max(a.limit, clock.Timestamp(a.Now()).Add(maxLead)) {
		return 0, protocol.Conflict("its policy picked a timestamp too far ahead")
	}
	return ts, a.secure(ts)
}
