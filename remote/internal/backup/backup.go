// Package backup copies a running cluster to a file, and makes a new cluster of
// one. A backup is what every partition had stored at one instant, just as if
// all had crashed then. So it needs nothing of the protocol, whose recovery
// settles the transactions that were in doubt.
package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// stepTimeout is the most that one step waits for a partition.
const stepTimeout = 30 * time.Second

// Write writes a backup, and returns the number of records in it.
func Write(ctx context.Context, r *link.Router, w io.Writer) (records int, err error) {
	var revisions []int64
	for try := 1; revisions == nil; try++ {
		if revisions, err = cut(ctx, r); err != nil && (try == 3 || link.Code(err) == wire.Code_OK) {
			return 0, err
		}
	}
	file := newEncoder(w)
	if err := file.frame(r.Cluster()); err != nil {
		return 0, err
	}
	// A page of each partition in turn, so that none's pin runs out.
	dumps := make([]*wire.Dump, len(revisions))
	for partition, revision := range revisions {
		dumps[partition] = &wire.Dump{Revision: revision}
	}
	for left := len(dumps); left > 0; {
		for partition, dump := range dumps {
			if dump == nil {
				continue
			}
			page, err := fetch(ctx, r, partition, dump)
			if err == nil {
				err = file.frame(page)
			}
			if err != nil {
				return 0, err
			}
			if records += len(page.Records); page.More {
				dump.From = append(bytes.Clone(page.Records[len(page.Records)-1].Key), 0)
			} else {
				dumps[partition], left = nil, left-1
			}
		}
	}
	return records, file.close()
}

func fetch(ctx context.Context, r *link.Router, partition int, dump *wire.Dump) (*wire.Page, error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	reply, err := r.Ask(ctx, partition, &wire.Request{Op: &wire.Request_Dump{Dump: dump}})
	return reply.GetPage(), err
}

// cut holds every partition, and releases none until it has them all.
func cut(ctx context.Context, r *link.Router) ([]int64, error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	revisions := make([]int64, r.Partitions())
	round := func(op func(partition int) wire.Op) ([]*link.Call, error) {
		calls := make([]*link.Call, len(revisions))
		for i := range calls {
			calls[i] = &link.Call{Partition: i, Request: &wire.Request{Op: op(i)}}
		}
		return calls, r.Round(ctx, calls...)
	}
	hold := func(i int) wire.Op { return &wire.Request_Hold{Hold: &wire.Hold{Revision: revisions[i]}} }

	// Hold none while another is out of reach, or says that it cannot write.
	statuses, err := round(func(int) wire.Op { return &wire.Request_Status{Status: new(wire.Empty)} })
	if err != nil {
		return nil, err
	}
	for _, status := range statuses {
		if trouble := status.Reply.Detail; trouble != "" {
			return nil, errors.New(trouble)
		}
	}
	held, err := round(hold)
	if err == nil {
		for i, call := range held {
			revisions[i] = call.Reply.GetRevision()
		}
		_, err = round(hold)
	}
	if err != nil {
		select { // until the holds that were given have lapsed, and commits have had a turn
		case <-time.After(store.MaxHold + time.Second):
		case <-ctx.Done():
		}
		return nil, err
	}
	return revisions, nil
}

// Verify reads a whole backup, and returns its cluster if it is sound.
func Verify(r io.Reader) (*wire.Cluster, error) {
	cluster, pages, err := decode(r)
	if err != nil {
		return nil, err
	}
	for _, err := range pages {
		if err != nil {
			return nil, err
		}
	}
	return cluster, nil
}

// Restore makes a cluster of a backup, in etcd clusters that hold none.
func Restore(ctx context.Context, etcds store.Etcds, r io.Reader) error {
	cluster, pages, err := decode(r)
	if err != nil {
		return err
	}
	if len(etcds) > int(cluster.Partitions) {
		return fmt.Errorf("the backup has %d partitions, which is fewer than the etcd clusters", cluster.Partitions)
	}
	return etcds.Restore(ctx, cluster, pages)
}
