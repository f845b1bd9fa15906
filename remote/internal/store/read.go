package store

// Reads look at the overlay before etcd, so they miss nothing that was durable
// when they began, whatever is folded meanwhile.

import (
	"context"
	"maps"
	"slices"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Scan visits in order the records under prefix that are not below from, until
// visit returns false.
func (j *Journal) Scan(ctx context.Context, prefix, from string, visit func(key string, value []byte) bool) error {
	from = max(from, prefix)
	newer := j.overlayUnder(prefix, from)
	keys, going := slices.Sorted(maps.Keys(newer)), true
	visitNewer := func(while func(key string) bool) {
		for ; going && len(keys) > 0 && while(keys[0]); keys = keys[1:] {
			if value := newer[keys[0]]; value != nil {
				going = visit(keys[0], value)
			}
		}
	}
	skip := len(j.recordKey(""))
	if start, end := j.recordKey(from), clientv3.GetPrefixRangeEnd(j.recordKey(prefix)); start < end {
		err := j.etcd.scan(ctx, start, end, 0, func(key string, value []byte) bool {
			key = key[skip:]
			visitNewer(func(k string) bool { return k <= key })
			if _, replaced := newer[key]; going && !replaced {
				going = visit(key, value)
			}
			return going
		})
		if err != nil {
			return err
		}
	}
	visitNewer(func(string) bool { return true })
	return nil
}

func (j *Journal) overlayUnder(prefix, from string) map[string][]byte {
	j.etcd.mu.Lock()
	defer j.etcd.mu.Unlock()
	under := map[string][]byte{}
	for _, layer := range []map[string][]byte{j.folding, j.recent} {
		for key, value := range layer {
			if key >= from && strings.HasPrefix(key, prefix) {
				under[key] = value
			}
		}
	}
	return under
}

// Get returns the values of the first few dozen keys, with nil for
// a record that is missing. With no keys, it checks that the term is not over.
func (j *Journal) Get(ctx context.Context, keys []string) ([][]byte, error) {
	const mostValues = 16 * wire.PageSize / wire.MaxValue
	keys = keys[:min(len(keys), mostValues)]
	values := make([][]byte, len(keys))
	var (
		ops    []clientv3.Op
		places []int
	)
	j.etcd.mu.Lock()
	for i, key := range keys {
		var found bool
		if values[i], found = j.recent[key]; !found {
			values[i], found = j.folding[key]
		}
		if !found {
			ops, places = append(ops, clientv3.OpGet(j.recordKey(key))), append(places, i)
		}
	}
	j.etcd.mu.Unlock()
	if len(keys) > 0 && len(ops) == 0 {
		return values, nil
	}
	response, err := j.lease.insist(ctx, []clientv3.Cmp{j.fence}, ops)
	if err != nil {
		return nil, err
	}
	if !response.Succeeded {
		return nil, ErrDeposed
	}
	for i, r := range response.Responses[:len(places)] {
		for _, kv := range r.GetResponseRange().Kvs {
			values[places[i]] = kv.Value
		}
	}
	return values, nil
}
