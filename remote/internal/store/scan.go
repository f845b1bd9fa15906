package store

// Reading a range of any size.

import (
	"context"
	"errors"
	"io"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// A cursor is a scan in progress.
type cursor struct {
	from, end string
	revision  int64
	visit     func(key string, value []byte) bool
}

// next visits a key, and reports whether to go on.
func (c *cursor) next(key, value []byte) bool {
	c.from = string(key) + "\x00"
	return c.visit(c.from[:len(key)], value)
}

// scan visits the keys from from to end in order, until visit returns false.
// A revision of zero means the newest at the time that each key is read.
func (e *Etcd) scan(ctx context.Context, from, end string, revision int64, visit func(key string, value []byte) bool) error {
	c := &cursor{from, end, revision, visit}
	for failures := 0; ; failures++ {
		read, began := e.stream, c.from
		if e.noStreams.Load() {
			read = e.pages
		}
		err := read(ctx, c)
		if c.from != began {
			failures = 0
		}
		compacted := revision != 0 && errors.Is(err, rpctypes.ErrCompacted)
		if err == nil || compacted || hopeless(err) || failures == 20 || ctx.Err() != nil {
			return err
		}
		pause(ctx)
	}
}

func (e *Etcd) stream(ctx context.Context, c *cursor) error {
	err := e.client.Do(ctx, func(ctx context.Context, conn *grpc.ClientConn) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		silence := time.AfterFunc(callTimeout, cancel)
		defer silence.Stop()
		chunks, err := pb.NewKVClient(conn).RangeStream(ctx, &pb.RangeRequest{Key: []byte(c.from), RangeEnd: []byte(c.end), Revision: c.revision})
		for err == nil {
			var chunk *pb.RangeStreamResponse
			chunk, err = chunks.Recv()
			silence.Stop()
			for _, kv := range chunk.GetRangeResponse().GetKvs() {
				if !c.next(kv.Key, kv.Value) {
					return nil
				}
			}
			silence.Reset(callTimeout)
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
	if status.Code(err) == codes.Unimplemented {
		e.noStreams.Store(true)
		return e.pages(ctx, c)
	}
	return err
}

// pages is for an etcd that has no streams. It counts all the keys left in the
// range for each page, so the pages are large, and their ranges are kept short.
func (e *Etcd) pages(ctx context.Context, c *cursor) error {
	const firstKeys, mostKeys, pageBytes = 64, 8192, 1 << 20
	// The ends are nested. The first ranges are short too, since the visitor may want only a few keys.
	limit, ends := firstKeys, []string{c.end}
	for _, dropped := range []int{16, 8, 4, 2} {
		if nearer := clientv3.GetPrefixRangeEnd(c.from[:max(len(c.from)-1-dropped, 0)]); c.from < nearer && nearer < ends[len(ends)-1] {
			ends = append(ends, nearer)
		}
	}
	for len(ends) > 0 {
		end := ends[len(ends)-1]
		page, err := e.get(ctx, c.from, clientv3.WithRange(end), clientv3.WithRev(c.revision), clientv3.WithLimit(int64(limit)))
		if err != nil {
			return err
		}
		size := 0
		for _, kv := range page.Kvs {
			if size += len(kv.Key) + len(kv.Value); !c.next(kv.Key, kv.Value) {
				return nil
			}
		}
		if !page.More {
			c.from, ends = end, ends[:len(ends)-1]
			continue
		}
		limit = min(max(pageBytes*len(page.Kvs)/size, 1), mostKeys)
		if nearer := narrow(c.from, end); page.Count > 8*int64(limit) && nearer != end {
			ends = append(ends, nearer)
		}
	}
	return nil
}

// narrow returns the end of the shortest prefix of from that ends before end, or else end.
func narrow(from, end string) string {
	for n := 1; n < len(from); n++ {
		if nearer := clientv3.GetPrefixRangeEnd(from[:n]); from < nearer && nearer < end {
			return nearer
		}
	}
	return end
}
