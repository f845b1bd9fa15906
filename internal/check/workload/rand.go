package workload

import (
	"math"
	"math/bits"
)

// Rand is a small generator (Wang Yi's wyrand) whose methods inline, so that
// drawing a key costs little even beside an uncontended mutex.
type Rand uint64

// NewRand returns the generator of the given goroutine.
func NewRand(worker int) Rand {
	r := Rand(worker)
	return Rand(r.next())
}

func (r *Rand) next() uint64 {
	*r += 0xa0761d6478bd642f
	hi, lo := bits.Mul64(uint64(*r), uint64(*r)^0xe7037ed1a0b428db)
	return hi ^ lo
}

// Below returns a number in [0, n).
func (r *Rand) Below(n int32) int32 { return scale(uint32(r.next()), n) }

// pair returns two different numbers in [0, n).
func (r *Rand) pair(n int32) (a, b int32) {
	x := r.next()
	a, b = scale(uint32(x), n), scale(uint32(x>>32), n-1)
	if b >= a {
		b++
	}
	return a, b
}

func scale(x uint32, n int32) int32 { return int32(uint64(x) * uint64(n) >> 32) }

// zipfSlots is enough for the rarest of 1,024 keys to get two slots.
const zipfSlots = 1 << 14

// zipfTable returns a table that key k fills in proportion to 1/(k+1)^skew.
// The standard library's generator cannot do a skew below 1.
func zipfTable(keys int, skew float64) *[zipfSlots]uint16 {
	cumulative := make([]float64, keys)
	total := 0.0
	for k := range cumulative {
		total += math.Pow(float64(k+1), -skew)
		cumulative[k] = total
	}
	var table [zipfSlots]uint16
	key := uint16(0)
	for i := range table {
		for cumulative[key] < (float64(i)+0.5)/zipfSlots*total {
			key++
		}
		table[i] = key
	}
	return &table
}
