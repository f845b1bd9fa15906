package tables

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A Key is a compound key, for a table or an index. Make its parts with [Text],
// [Int] and [Float], and join them with +:
//
//	tables.Text(order.Customer) + tables.Int(order.Placed.Unix())
//
// Keys are ordered by their first parts, then by their second, and so on. A Key
// that lacks the last parts comes before those that have them, so it can be the
// argument of [Prefix] or an end of a range.
//
// The bytes of a Key may change between versions, so do not store them.
type Key string

// A part begins with a tag. A number has a fixed width. A text has an end mark,
// which is below every byte of its contents since those are escaped.
const (
	floatTag    = 'f'
	negativeTag = 'm'
	naturalTag  = 'n'
	textTag     = 't'
	textEnd     = "\x00"
	digits      = 16
)

var (
	escaper   = strings.NewReplacer("\x00", "\x01\x01", "\x01", "\x01\x02")
	unescaper = strings.NewReplacer("\x01\x01", "\x00", "\x01\x02", "\x01")
)

// Text returns a string as a part of a Key.
func Text[S ~string](s S) Key { return Key(string(textTag) + escaper.Replace(string(s)) + textEnd) }

// TextPrefix returns the beginning of a [Text] part, to end the argument of
// [Prefix]. Prefix(Text("eu") + TextPrefix("web")) covers ("eu", "web-1").
func TextPrefix[S ~string](s S) Key { return Key(string(textTag) + escaper.Replace(string(s))) }

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr
}

// Int returns an integer as a part of a Key. Equal numbers of different types
// give the same part.
func Int[N integer](n N) Key {
	if n < 0 {
		return number(negativeTag, uint64(n))
	}
	return number(naturalTag, uint64(n))
}

const signBit = 1 << 63

// Float returns a floating-point number as a part of a Key. The order is that
// of [cmp.Compare]: the two zeros are equal, and NaN comes first.
func Float[F ~float32 | ~float64](f F) Key {
	switch x := float64(f); {
	case math.IsNaN(x):
		return number(floatTag, 0)
	case x < 0:
		return number(floatTag, ^math.Float64bits(x))
	default:
		return number(floatTag, math.Float64bits(x)|signBit)
	}
}

func number(tag byte, bits uint64) Key {
	part := [1 + digits]byte{tag}
	for i := digits; i > 0; i, bits = i-1, bits>>4 {
		part[i] = "0123456789abcdef"[bits&15]
	}
	return Key(part[:])
}

// String returns the parts in a form such as ("web", 8080).
func (k Key) String() string {
	var parts []string
	for rest := string(k); rest != ""; {
		var part string
		part, rest = cutPart(rest)
		parts = append(parts, part)
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// cutPart describes the first part of a key. What is no part, it quotes whole.
func cutPart(key string) (part, rest string) {
	if key[0] == textTag {
		text, rest, _ := strings.Cut(key[1:], textEnd)
		return strconv.Quote(unescaper.Replace(text)), rest
	}
	if len(key) > digits {
		rest = key[1+digits:]
		switch bits, err := strconv.ParseUint(key[1:1+digits], 16, 64); {
		case err != nil:
		case key[0] == naturalTag:
			return fmt.Sprint(bits), rest
		case key[0] == negativeTag:
			return fmt.Sprint(int64(bits)), rest
		case key[0] == floatTag && bits < signBit:
			return fmt.Sprint(math.Float64frombits(^bits)), rest
		case key[0] == floatTag:
			return fmt.Sprint(math.Float64frombits(bits - signBit)), rest
		}
	}
	return strconv.Quote(key), ""
}
