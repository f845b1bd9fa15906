package ramdur

// Certification (Algorithm 2, lines 14 to 20) with §5's Bloom filters.

import (
	"encoding/binary"

	"github.com/bits-and-blooms/bloom/v3"
)

// A transaction tests each key that it read against each concurrent commit, so
// one test must be wrong far less often than a transaction may be. These give
// about one in a hundred million.
const (
	bitsPerKey = 48
	leastBits  = 512
	probes     = 12
)

// span is how many commits share a summary, which spares an old snapshot most
// of the tests.
const span = 256

// A window is the write sets of the last commits.
type window struct {
	size   int
	start  int64 // it has the commits after this
	blocks []*block
	open   [][]byte // the keys of the last block, until it is full
}

type block struct {
	filters []*bloom.BloomFilter
	summary *bloom.BloomFilter // nil until it is full
}

func hashBytes(hash uint64) []byte { return binary.LittleEndian.AppendUint64(nil, hash) }

func filterOf(keys [][]byte) *bloom.BloomFilter {
	// The probes step through the filter, and in one of even size some would coincide.
	f := bloom.New(uint(max(bitsPerKey*len(keys), leastBits))-1, probes)
	for _, key := range keys {
		f.Add(key)
	}
	return f
}

// add appends the next commit's write set, as hashes of its keys.
func (w *window) add(hashes []uint64) {
	if n := len(w.blocks); n == 0 || w.blocks[n-1].summary != nil {
		w.blocks = append(w.blocks, new(block))
	}
	first, b := len(w.open), w.blocks[len(w.blocks)-1]
	for _, hash := range hashes {
		w.open = append(w.open, hashBytes(hash))
	}
	if b.filters = append(b.filters, filterOf(w.open[first:])); len(b.filters) == span {
		b.summary, w.open = filterOf(w.open), nil
	}
	if (len(w.blocks)-2)*span >= w.size {
		w.start, w.blocks[0], w.blocks = w.start+span, nil, w.blocks[1:]
	}
}

// conflict returns a commit after the snapshot that may have written one of the
// keys, or zero. The snapshot must not be before the window's start.
func (w *window) conflict(snapshot int64, hashes []uint64) int64 {
	skip := int(snapshot - w.start)
	for _, hash := range hashes {
		places := bloom.Locations(hashBytes(hash), probes)
		for i := skip / span; i < len(w.blocks); i++ {
			b := w.blocks[i]
			if b.summary != nil && !b.summary.TestLocations(places) {
				continue
			}
			for j := max(skip-i*span, 0); j < len(b.filters); j++ {
				if b.filters[j].TestLocations(places) {
					return w.start + int64(i*span+j) + 1
				}
			}
		}
	}
	return 0
}
