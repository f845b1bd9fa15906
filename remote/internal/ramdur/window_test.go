package ramdur

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func randomHashes(rng *rand.Rand, n int) []uint64 {
	hashes := make([]uint64, n)
	for i := range hashes {
		hashes[i] = rng.Uint64()
	}
	return hashes
}

func TestTheWindowMissesNoConflict(t *testing.T) {
	rng, w := rand.New(rand.NewPCG(1, 0)), &window{size: 1000, start: 7}
	written := map[int64][]uint64{}
	for commit := int64(8); commit < 3000; commit++ {
		written[commit] = randomHashes(rng, 1+rng.IntN(5))
		w.add(written[commit])
		require.LessOrEqual(t, w.start, max(commit-1000, 7))
		other := w.start + 1 + rng.Int64N(commit-w.start)
		require.Equal(t, other, w.conflict(w.start+rng.Int64N(other-w.start), written[other][:1]))
		require.Zero(t, w.conflict(other, written[other][:1]), "it is in the snapshot")
	}
	assert.LessOrEqual(t, len(w.blocks), 1000/span+3)
}

// No two random hashes are equal, so every conflict here is a false one.
func TestFalseAbortsAreRare(t *testing.T) {
	const transactions, reads, concurrent = 5000, 20, 1000
	for _, writes := range []int{1, 5, 50} {
		rng, w := rand.New(rand.NewPCG(2, 0)), &window{size: concurrent}
		for range concurrent {
			w.add(randomHashes(rng, writes))
		}
		aborts := 0
		for range transactions {
			if w.conflict(0, randomHashes(rng, reads)) != 0 {
				aborts++
			}
		}
		t.Logf("%d reads against %d commits of %d writes: %d false aborts in %d", reads, concurrent, writes, aborts, transactions)
		assert.Less(t, aborts, transactions/100)
	}
}
