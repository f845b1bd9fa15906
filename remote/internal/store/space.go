package store

// Once its file reaches its quota, etcd raises an alarm and takes no more writes
// until an operator has seen to it. Nothing works then: a deletion is a journal
// entry, and even a read may need one. So nodes stop taking new values earlier.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
)

// DefaultQuota is etcd's.
const DefaultQuota = 2 << 30

// ErrAlarm is the error of a write that etcd has no space for.
var ErrAlarm = errors.New("etcd is out of space, and takes no writes: raise its --quota-backend-bytes, or compact and defragment it, and then run etcdctl alarm disarm")

// Space is how full an etcd cluster is. The zero Space has not been measured.
type Space struct {
	Used  int64 // by data, and by history that has not been compacted
	Limit int64 // where new values are refused
	Alarm bool

	remedy string
	// What the node had written when it asked, and when it asked before that. etcd's
	// figure lags, so only the earlier is sure to be in it.
	asked, counted int64
}

// Low reports whether it is time to warn.
func (s Space) Low() bool { return s.Alarm || s.Limit > 0 && s.Used >= s.Limit/10*8 }

// Full reports whether new values are refused.
func (s Space) Full() bool { return s.Alarm || s.Limit > 0 && s.Used >= s.Limit }

// Err returns why no new value can be stored, or nil.
func (s Space) Err() error {
	switch {
	case s.Alarm:
		return ErrAlarm
	case s.Full():
		return fmt.Errorf("etcd is full, and only reads and deletions are served: %v", s)
	}
	return nil
}

// String gives the figures, and the remedy.
func (s Space) String() string {
	return fmt.Sprintf("%s of %s is used; delete keys, or %s", humanize.IBytes(uint64(s.Used)), humanize.IBytes(uint64(s.Limit)), s.remedy)
}

// Space returns the last measurement, with what the node has written since. It
// errs on the high side where etcd has a quota of its own.
func (e *Etcd) Space() Space {
	s := *e.space.Load()
	s.Alarm = e.alarm.Load()
	if s.Limit > 0 && !e.embedded {
		s.Used += 2 * (e.written.Load() - s.counted) // once in the journal, and once folded
	} else if s.Limit > 0 {
		s.Used += e.written.Load() - s.asked
	}
	return s
}

// Measure asks etcd how full it is.
func (e *Etcd) Measure(ctx context.Context) error {
	if e.Space().Low() {
		// etcd counts the pages that it has freed only at a later write, and there
		// may be no other. This one also shows whether an alarm is over.
		_, _ = e.grant(ctx, time.Second)
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	written := e.written.Load()
	status, err := e.client.Maintenance.Status(ctx, new(pb.StatusRequest))
	if hopeless(err) {
		e.space.Store(new(Space)) // or the node's own count would rise for ever
	}
	if err != nil {
		return err
	}
	s := e.limit(status.DbSizeQuota)
	if status.DbSizeQuota == 0 && e.quota == 0 && e.space.Load().Limit == 0 {
		e.log.Info("this etcd does not report its quota, which is taken to be 2 GiB: if it is not, set quota in [[etcd]]", "version", status.Version)
	}
	s.Used, s.asked, s.counted = status.DbSizeInUse, written, e.space.Load().asked
	e.space.Store(&s)
	if slices.ContainsFunc(status.Errors, func(text string) bool { return strings.Contains(text, pb.AlarmType_NOSPACE.String()) }) {
		e.alarm.Store(true)
	}
	return nil
}

// limit is given the quota that etcd reports: zero before 3.6, and negative for none.
func (e *Etcd) limit(reported int64) Space {
	if e.embedded {
		return Space{Limit: cmp.Or(e.quota, DefaultQuota), remedy: "start mvtld dev with a larger --quota, or open the folder with a larger embedded.WithQuota"}
	}
	quota, remedy := reported, "raise etcd's --quota-backend-bytes"
	if reported == 0 || e.quota > 0 && (reported < 0 || e.quota < reported) {
		quota, remedy = cmp.Or(e.quota, DefaultQuota), remedy+" and set quota in [[etcd]] to match"
	}
	// The reserve is for the writes on their way, and for folds, which copy before they delete.
	reserve := max(quota/10, min(quota/2, 64<<20))
	return Space{Limit: max(quota-reserve, 0), remedy: remedy}
}

func (e *Etcd) noteAlarm(err error) error {
	if errors.Is(err, rpctypes.ErrNoSpace) {
		e.alarm.Store(true)
		return ErrAlarm
	}
	return err
}
