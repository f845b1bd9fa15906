package mvtl

// Algorithm 11's commit: one round trip for the write locks that are left,
// which also makes the values durable, and one to the commitment object.

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func (a *attempt) Commit(changes []*wire.Change) error {
	defer a.Abort() // which does nothing after a release, and holds if the policy panics
	if a.state.Candidates.Empty() {
		return noCandidates()
	}
	byPartition, home := protocol.SplitChanges(changes, a.Partitions())
	if len(changes) > 0 {
		if err := a.commitLocks(changes, byPartition, home); err != nil {
			return err
		}
	}
	ts, err := a.commitTS()
	if err != nil {
		return err
	}
	if len(changes) == 0 {
		a.release(&wire.MvtlRelease{Committed: int64(ts)}, nil)
		a.settle(a.newest)
		return nil
	}

	m := &wire.MvtlCommit{Timestamp: int64(ts), Changes: byPartition[home]}
	for partition := range byPartition {
		if partition != home {
			m.Participants = append(m.Participants, uint32(partition))
		}
	}
	switch _, err = a.Propose(a.ctx, home, a.id.Request(&wire.Request_MvtlCommit{MvtlCommit: m})); {
	case err == nil:
		a.release(&wire.MvtlRelease{Committed: int64(ts)}, byPartition)
		a.settle(int64(ts))
	case protocol.IsUnknown(err):
		a.release(&wire.MvtlRelease{InDoubt: true}, nil)
	}
	return err
}

// commitLocks takes the write locks that are left, and prepares the participants.
func (a *attempt) commitLocks(changes []*wire.Change, byPartition map[int][]*wire.Change, home int) error {
	prepare := func(r round) error {
		for partition, changes := range byPartition {
			if partition != home {
				r.at(partition).Changes, r.at(partition).Home = changes, uint32(home)
			}
		}
		return a.run(r)
	}
	keys, unlocked := make([][]byte, len(changes)), false
	for i, c := range changes {
		keys[i], unlocked = c.Key, unlocked || a.unlocked[string(c.Key)]
	}

	ask := a.policy.CommitLocks(a.state, 0)
	switch {
	case ask.Timestamps.Empty() && unlocked:
		return protocol.Conflict("its policy took no write locks")
	case ask.Timestamps.Empty():
		return prepare(a.owedRound())
	case len(a.owed) > 0:
		if err := a.run(a.owedRound()); err != nil {
			return err
		}
	}
	for try := 1; ; try++ {
		r := a.askWrites(keys, ask)
		for _, call := range r {
			call.Request.GetMvtlLock().Relock = try > 1
		}
		err := prepare(r)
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
