package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// The journal is folded this often. A deletion makes room only once it is folded.
const foldEvery, foldEveryWhenLow = 20 * time.Second, 500 * time.Millisecond

// foldSizes returns the size at which a journal is folded, and that at which its
// writes wait. A fold copies before it deletes, so all the journals together
// must stay small beside etcd's quota.
func (e *Etcd) foldSizes() (foldAt, most int) {
	most = 64 << 20
	if limit := e.space.Load().Limit; limit > 0 {
		most = int(min(int64(most), limit/16/int64(max(e.cluster.GetPartitions(), 1))))
	}
	return min(4<<20, most/2), most
}

// An overlay is the changes that are durable, but only in the journal. A nil
// value is a deletion.
type overlay struct {
	recent, folding map[string][]byte
	unfolded        int // bytes of journal behind recent
	full            chan struct{}

	// stored has the records other than Values that etcd has, or is being given.
	stored map[string]bool
	// folded is the revision of the mark that says how far the journal is folded.
	folded int64
}

func (j *Journal) absorb(changes []*wire.Change, size int) {
	o := &j.overlay
	for _, c := range changes {
		switch {
		case !c.Delete:
			o.recent[string(c.Key)] = c.Value
		case isValue(string(c.Key[:1])) || o.stored[string(c.Key)]:
			o.recent[string(c.Key)] = nil
		default:
			delete(o.recent, string(c.Key))
		}
	}
	foldAt, _ := j.etcd.foldSizes()
	if o.unfolded += size; o.unfolded >= foldAt {
		select {
		case o.full <- struct{}{}:
		default:
		}
	}
}

func isValue(key string) bool { return strings.HasPrefix(key, Values) }

func (j *Journal) recordKey(key string) string { return j.prefix + "record/" + key }

// replay rebuilds the overlay. It checks the fence before and after, so no other
// term wrote meanwhile.
func (j *Journal) replay() error {
	e := j.etcd
	j.overlay = overlay{recent: map[string][]byte{}, stored: map[string]bool{}, full: make(chan struct{}, 1)}
	response, err := j.lease.insist(j.ctx, []clientv3.Cmp{j.fence}, []clientv3.Op{clientv3.OpGet(j.prefix + "folded")})
	if err != nil {
		return err
	}
	if !response.Succeeded {
		return ErrDeposed
	}
	for _, kv := range response.Responses[0].GetResponseRange().Kvs {
		var mark wire.Mark
		if err := Decode(string(kv.Key), kv.Value, &mark); err != nil {
			return err
		}
		j.last, j.folded = mark.Value, kv.ModRevision
	}
	for _, class := range []string{Undecided, Decisions, Marks} {
		from := j.recordKey(class)
		err := e.scan(j.ctx, from, clientv3.GetPrefixRangeEnd(from), 0, func(key string, _ []byte) bool {
			j.stored[strings.TrimPrefix(key, j.recordKey(""))] = true
			return true
		})
		if err != nil {
			return err
		}
	}
	var bad error
	err = e.scan(j.ctx, j.entryKey(j.last+1), clientv3.GetPrefixRangeEnd(j.prefix+"journal/"), 0, func(key string, value []byte) bool {
		bad = j.replayEntry(key, value)
		return bad == nil
	})
	if _, fenced := j.Get(j.ctx, nil); fenced != nil {
		return fenced // and what looked wrong may be a successor's doing
	}
	return errors.Join(err, bad)
}

func (j *Journal) replayEntry(key string, value []byte) error {
	if key != j.entryKey(j.last+1) {
		return fmt.Errorf("%w: %q is missing", ErrFormat, j.entryKey(j.last+1))
	}
	var entry wire.Entry
	if err := Decode(key, value, &entry); err != nil {
		return err
	}
	if slices.ContainsFunc(entry.Changes, func(c *wire.Change) bool { return len(c.Key) == 0 }) {
		return fmt.Errorf("%w: %q changes a record with no key", ErrFormat, key)
	}
	j.last++
	j.absorb(entry.Changes, len(value))
	return nil
}

func (j *Journal) keepFolding() error {
	ticker := time.NewTicker(foldEveryWhenLow)
	defer ticker.Stop()
	for folded := time.Now(); ; {
		select {
		case <-j.ctx.Done():
			return context.Cause(j.ctx)
		case <-ticker.C:
			if time.Since(folded) < foldEvery && !j.etcd.Space().Low() {
				continue
			}
		case <-j.full:
		}
		folded = time.Now()
		if err := j.fold(); err != nil {
			return err
		}
	}
}

// fold writes the overlay to the records, and then drops the journal's entries.
// Until then a successor would replay them, so a fold can stop anywhere. Each
// write is conditional on the mark, so one that lands late does nothing.
func (j *Journal) fold() error {
	changes, upTo, due := j.beginFold()
	if !due {
		return nil
	}
	mark := j.prefix + "folded"
	when := []clientv3.Cmp{j.fence, clientv3.Compare(clientv3.ModRevision(mark), "=", j.folded)}
	for keys := slices.Sorted(maps.Keys(changes)); len(keys) > 0; {
		var ops []clientv3.Op
		for size := 0; len(keys) > 0 && len(ops) < maxOps; keys = keys[1:] {
			key, value := j.recordKey(keys[0]), changes[keys[0]]
			if size += len(key) + len(value); size > maxBytes && len(ops) > 0 {
				break
			}
			if value == nil {
				ops = append(ops, clientv3.OpDelete(key))
			} else {
				ops = append(ops, clientv3.OpPut(key, string(value)))
			}
		}
		if response, err := j.lease.insist(j.ctx, when, ops); err != nil {
			return err
		} else if !response.Succeeded {
			return ErrDeposed
		}
	}
	// The inner condition fails if an earlier try got through.
	response, err := j.lease.insist(j.ctx, when[:1], []clientv3.Op{
		clientv3.OpTxn(when[1:], []clientv3.Op{
			clientv3.OpPut(mark, string(Encode(&wire.Mark{Value: upTo}))),
			clientv3.OpDelete(j.entryKey(0), clientv3.WithRange(j.entryKey(upTo+1))),
		}, nil),
		clientv3.OpGet(mark),
	})
	if err != nil {
		return err
	}
	if !response.Succeeded {
		return ErrDeposed
	}
	j.etcd.mu.Lock()
	defer j.etcd.mu.Unlock()
	j.folding, j.folded = nil, response.Responses[1].GetResponseRange().Kvs[0].ModRevision
	return nil
}

func (j *Journal) beginFold() (changes map[string][]byte, upTo int64, due bool) {
	j.etcd.mu.Lock()
	defer j.etcd.mu.Unlock()
	if j.unfolded == 0 {
		return nil, 0, false
	}
	j.folding, j.recent, j.unfolded = j.recent, map[string][]byte{}, 0
	for key, value := range j.folding {
		if value == nil {
			delete(j.stored, key)
		} else if !isValue(key) {
			j.stored[key] = true
		}
	}
	j.etcd.wake()
	return j.folding, j.last, true
}
