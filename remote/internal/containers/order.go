package containers

// A map's keys are stored as bytes that sort as cmp.Compare sorts the keys.

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
)

// An Order is a family of key types that are stored alike.
type Order byte

const (
	signed   Order = 'i'
	unsigned Order = 'u'
	floating Order = 'f'
	text     Order = 's'
)

func (o Order) String() string {
	names := map[Order]string{signed: "signed integers", unsigned: "unsigned integers", floating: "floats", text: "strings"}
	return cmp.Or(names[o], "of an unknown type")
}

// OrderOf returns the family of K.
func OrderOf[K cmp.Ordered]() Order {
	switch v := reflect.Zero(reflect.TypeFor[K]()); {
	case v.CanInt():
		return signed
	case v.CanUint():
		return unsigned
	case v.CanFloat():
		return floating
	}
	return text
}

const signBit = 1 << 63

// EncodeKey gives all NaNs one encoding, and both zeros another.
func EncodeKey[K cmp.Ordered](key K) []byte {
	var bits uint64
	switch v := reflect.ValueOf(key); {
	case v.CanInt():
		bits = uint64(v.Int()) ^ signBit
	case v.CanUint():
		bits = v.Uint()
	case !v.CanFloat():
		return []byte(v.String())
	case v.Float() >= 0:
		bits = math.Float64bits(v.Float()) | signBit
	case v.Float() < 0:
		bits = ^math.Float64bits(v.Float())
	}
	return binary.BigEndian.AppendUint64(nil, bits)
}

// DecodeKey fails for a key that was stored from a wider type, and that K cannot hold.
func DecodeKey[K cmp.Ordered](data []byte) (key K, err error) {
	v := reflect.ValueOf(&key).Elem()
	if v.Kind() == reflect.String {
		v.SetString(string(data))
		return key, nil
	}
	if len(data) != 8 {
		return key, errMalformed
	}
	switch bits := binary.BigEndian.Uint64(data); {
	case v.CanInt():
		n := int64(bits ^ signBit)
		v.SetInt(n)
		return key, kept(n, v.Int(), v.Type())
	case v.CanUint():
		v.SetUint(bits)
		return key, kept(bits, v.Uint(), v.Type())
	default:
		f := math.Float64frombits(bits ^ signBit)
		if bits&signBit == 0 {
			f = math.Float64frombits(^bits)
		}
		v.SetFloat(f)
		return key, kept(f, v.Float(), v.Type())
	}
}

func kept[N cmp.Ordered](stored, got N, in reflect.Type) error {
	if cmp.Compare(stored, got) != 0 {
		return fmt.Errorf("it has the key %v, which does not fit in %v", stored, in)
	}
	return nil
}
