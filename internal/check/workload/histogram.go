package workload

import (
	"math/bits"
	"time"
)

// A Histogram has 32 buckets for each power of two, so it is exact to 3%.
const (
	bucketBits = 5
	buckets    = 1 << bucketBits
)

// Histogram counts durations.
type Histogram [buckets * (64 - bucketBits)]uint32

// Add counts d, which must not be negative.
func (h *Histogram) Add(d time.Duration) {
	shift := max(bits.Len64(uint64(d))-bucketBits-1, 0)
	h[buckets*shift+int(d>>shift)]++
}

// Merge adds the counts of other.
func (h *Histogram) Merge(other *Histogram) {
	for i, n := range other {
		h[i] += n
	}
}

// Quantile returns the upper end of the bucket that holds quantile q.
func (h *Histogram) Quantile(q float64) time.Duration {
	var total, seen int64
	for _, n := range h {
		total += int64(n)
	}
	for i, n := range h {
		if seen += int64(n); float64(seen) >= q*float64(total) {
			shift := max(i/buckets-1, 0)
			return time.Duration(i-buckets*shift+1)<<shift - 1
		}
	}
	return 0
}
