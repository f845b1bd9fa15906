package containers

import (
	"bytes"
	"cmp"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func checkOrder[K cmp.Ordered](t *testing.T, keys ...K) {
	for _, a := range keys {
		back, err := DecodeKey[K](EncodeKey(a))
		require.NoError(t, err)
		assert.Zero(t, cmp.Compare(a, back), "%v came back as %v", a, back)
		for _, b := range keys {
			assert.Equal(t, cmp.Compare(a, b), bytes.Compare(EncodeKey(a), EncodeKey(b)), "%v and %v", a, b)
		}
	}
}

func TestStoredKeysSortAsKeysDo(t *testing.T) {
	checkOrder[time.Duration](t, math.MinInt64, -256, -1, 0, 1, 256, math.MaxInt64)
	checkOrder[int8](t, -128, 0, 127)
	checkOrder[uint64](t, 0, 1, 256, 1<<63, math.MaxUint64)
	checkOrder(t, "", "\x00", "a", "a\x00", "é", "\xff")
	checkOrder(t, math.NaN(), -math.NaN(), math.Inf(-1), -2, -1, -math.SmallestNonzeroFloat64, math.Copysign(0, -1), 0, 0.1, math.Inf(1))
	checkOrder(t, float32(math.NaN()), -0.1, 0, math.MaxFloat32)
}

func TestAKeyThatDoesNotFitIsAnError(t *testing.T) {
	_, err := DecodeKey[int8](EncodeKey(-129))
	assert.EqualError(t, err, "it has the key -129, which does not fit in int8")
	_, err = DecodeKey[uint8](EncodeKey(uint(256)))
	assert.ErrorContains(t, err, "does not fit")
	_, err = DecodeKey[float32](EncodeKey(0.1))
	assert.ErrorContains(t, err, "does not fit")
}
