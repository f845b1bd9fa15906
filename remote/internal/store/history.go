package store

// etcd keeps every revision until it is compacted. A backup reads an old one,
// and pins it meanwhile.

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

const (
	// MaxHold is the longest that a backup can pause a partition's writes.
	MaxHold = 2 * time.Second

	// A pin lasts this long after each page, and after the last one for long enough
	// to send that again.
	pinFor, pinAfterLast = time.Minute, 5 * time.Second
)

// Compact drops the history that is not pinned, and returns once that is done.
func (e *Etcd) Compact(ctx context.Context) error {
	pins, err := e.get(ctx, e.prefix+"pin/", clientv3.WithPrefix())
	if err != nil {
		return err
	}
	upTo := pins.Header.Revision // a pin that comes later is of a later revision
	for _, pin := range pins.Kvs {
		upTo = min(upTo, pin.CreateRevision)
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	if _, err = e.client.Compact(ctx, upTo, clientv3.WithCompactPhysical()); errors.Is(err, rpctypes.ErrCompacted) {
		return nil
	}
	return err
}

// pin keeps the history from the returned revision on.
func (e *Etcd) pin(ctx context.Context) (int64, error) {
	lease, err := e.grant(ctx, pinFor)
	if err != nil {
		return 0, err
	}
	put := clientv3.OpPut(fmt.Sprintf("%spin/%x", e.prefix, lease), string(Encode(new(wire.Empty))), clientv3.WithLease(lease))
	response, err := e.txn(ctx, nil, []clientv3.Op{put})
	if err != nil {
		return 0, err
	}
	return response.Header.Revision, nil
}

// keepPin has the pin of a revision last for d from now, if it is still there.
func (e *Etcd) keepPin(ctx context.Context, revision int64, d time.Duration) error {
	pins, err := e.get(ctx, e.prefix+"pin/", clientv3.WithPrefix(), clientv3.WithMinCreateRev(revision), clientv3.WithMaxCreateRev(revision))
	if err != nil || len(pins.Kvs) == 0 {
		return err
	}
	pin := pins.Kvs[0]
	if d == pinFor {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		return e.renew(ctx, clientv3.LeaseID(pin.Lease))
	}
	lease, err := e.grant(ctx, d)
	if err == nil {
		there := clientv3.Compare(clientv3.CreateRevision(string(pin.Key)), "=", revision)
		_, err = e.txn(ctx, []clientv3.Cmp{there}, []clientv3.Op{clientv3.OpPut(string(pin.Key), string(pin.Value), clientv3.WithLease(lease))})
	}
	return err
}

type hold struct {
	until    time.Time
	revision int64
}

func (h hold) active() bool { return !h.until.IsZero() && time.Now().Before(h.until) }

// Hold pauses the journal's writes for a moment, and returns a pinned revision
// that has all the earlier ones. If every partition is held at one instant,
// their revisions are what a crash at that instant would have left.
func (j *Journal) Hold(ctx context.Context) (int64, error) {
	e := j.etcd
	e.mu.Lock()
	if j.hold.active() {
		e.mu.Unlock()
		return 0, errors.New("another backup is starting")
	}
	until := time.Now().Add(e.maxHold)
	j.hold = hold{until: until}
	for j.writing {
		e.changed.Wait()
	}
	e.mu.Unlock()

	revision, err := e.pin(ctx)
	e.mu.Lock()
	defer e.mu.Unlock()
	if j.hold.until.Equal(until) {
		j.hold.revision = revision
	}
	return revision, err
}

// Release ends a hold, and fails unless it has lasted until now.
func (j *Journal) Release(ctx context.Context, revision int64) error {
	j.etcd.mu.Lock()
	lasted := j.hold.active() && j.hold.revision == revision
	if lasted {
		j.hold = hold{}
	}
	j.etcd.mu.Unlock()
	if !lasted {
		return fmt.Errorf("the partitions could not all be paused within %v", MaxHold)
	}
	j.etcd.wake()
	_, err := j.Get(ctx, nil)
	return err
}

// Dump returns a page of all that a partition had stored at a pinned revision.
func (e *Etcd) Dump(ctx context.Context, partition int, revision int64, from string) (*wire.Page, error) {
	prefix, page, size := e.dataKey(partition), &wire.Page{Partition: uint32(partition)}, 0
	err := e.scan(ctx, prefix+from, clientv3.GetPrefixRangeEnd(prefix), revision, func(key string, value []byte) bool {
		if size += wire.Weight(len(key), len(value)); size > wire.PageSize && len(page.Records) > 0 {
			page.More = true
			return false
		}
		page.Records = append(page.Records, &wire.Change{Key: []byte(strings.TrimPrefix(key, prefix)), Value: value})
		return true
	})
	if err == nil {
		err = e.checkPinned(ctx, revision)
	}
	if err != nil {
		return nil, err
	}
	// If the pin is lost, the next page fails, and says why.
	if page.More {
		_ = e.keepPin(ctx, revision, pinFor)
	} else {
		_ = e.keepPin(ctx, revision, pinAfterLast)
	}
	return page, nil
}

// checkPinned fails unless a revision is one that made a pin. An etcd that was
// restored from a snapshot uses the same numbers again, for other states.
func (e *Etcd) checkPinned(ctx context.Context, revision int64) error {
	final := func(err error) bool {
		return hopeless(err) || errors.Is(err, ErrRolledBack) || errors.Is(err, rpctypes.ErrCompacted)
	}
	return e.repeat(ctx, final, func() error {
		pins, err := e.get(ctx, e.prefix+"pin/", clientv3.WithPrefix(), clientv3.WithRev(revision), clientv3.WithMinCreateRev(revision))
		if err == nil && len(pins.Kvs) == 0 {
			return ErrRolledBack
		}
		return err
	})
}
