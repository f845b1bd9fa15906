package tables

import (
	"cmp"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func (s Span[K]) covers(key K) bool {
	first, end := newLeaf([]entry[K, int]{{tagged: sortable(key)}}).within(s)
	return first < end
}

func FuzzKeysAreOrderedPartByPart(f *testing.F) {
	texts := []string{"", "a", "a\x00", "a\x01", "a\x02", "ab", "\xff"}
	ints := []int64{math.MinInt64, -1, 0, 16, math.MaxInt64}
	floats := []float64{math.NaN(), math.Inf(-1), -1.5, math.Copysign(0, -1), 0, 2, math.Inf(1)}
	for i := range 49 {
		a, b := i/7, i%7
		f.Add(texts[a], texts[b], ints[b%5], ints[a%5], 0.0, 0.0)
		f.Add("", "", ints[a%5], ints[b%5], floats[b], floats[a])
		f.Add("", "", int64(0), int64(0), floats[a], floats[b])
	}
	f.Fuzz(func(t *testing.T, s1, s2 string, n1, n2 int64, f1, f2 float64) {
		k1, k2 := Text(s1)+Int(n1)+Float(f1), Text(s2)+Int(n2)+Float(f2)
		assert.Equal(t, cmp.Or(cmp.Compare(s1, s2), cmp.Compare(n1, n2), cmp.Compare(f1, f2)), cmp.Compare(k1, k2))
		assert.Equal(t, s1 == s2, Prefix(Text(s1)).covers(k2))
		assert.Equal(t, strings.HasPrefix(s2, s1), Prefix(TextPrefix(s1)).covers(k2))
		assert.Equal(t, strings.HasPrefix(s2, s1), Prefix(s1).covers(s2))
	})
}

func TestIntegersOfAllTypesShareOneOrder(t *testing.T) {
	assert.Equal(t, Int(int8(-3)), Int(-3))
	assert.Equal(t, Int(uint8(200)), Int(200))
	assert.Less(t, Int(int64(math.MaxInt64)), Int(uint64(math.MaxUint64)))
}

func TestKeysPrintTheirParts(t *testing.T) {
	assert.Equal(t, `("a\x00", -7, 8080, -1.5, 2, NaN)`, (Text("a\x00") + Int(-7) + Int(8080) + Float(-1.5) + Float(2.0) + Float(math.NaN())).String())
	assert.Equal(t, `(1, "not made of any parts")`, (Int(1) + "not made of any parts").String())
}
