package remote

// Whether a value that was read back holds the same data as the one written.
// Unlike reflect.DeepEqual, this takes an empty slice or map for a nil one, lets
// a type that encodes itself say what is equal, and takes what an interface
// holds for the JSON type that stands for it, if no digit or element is lost.

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"strconv"
	"unicode/utf8"
)

// A difference is where in a value something changed, and how.
type difference struct{ path, what string }

func changed(format string, args ...any) *difference {
	return &difference{what: fmt.Sprintf(format, args...)}
}

func (d *difference) within(format string, place any) *difference {
	d.path = fmt.Sprintf(format, place) + d.path
	return d
}

// A comparison remembers the references that it has followed, since a type that
// encodes itself may have cycles.
type comparison struct{ followed map[references]bool }

type references struct {
	put, got uintptr
	length   int
	of       reflect.Type
}

func (c *comparison) revisits(put, got reflect.Value) bool {
	refs := references{put: put.Pointer(), got: got.Pointer(), of: put.Type()}
	if put.Kind() == reflect.Slice {
		refs.length = put.Len()
	}
	if c.followed == nil {
		c.followed = map[references]bool{}
	}
	seen := c.followed[refs]
	c.followed[refs] = true
	return seen
}

func (c *comparison) compare(put, got reflect.Value) *difference {
	if put.Kind() == reflect.Interface {
		put = put.Elem()
	}
	if got.Kind() == reflect.Interface {
		got = got.Elem()
	}
	switch {
	case !put.IsValid() || !got.IsValid():
		return compareNil(put, got)
	case put.Type() != got.Type():
		return c.compareStandIn(put, got)
	case put.Kind() == reflect.Struct:
		return c.compareStructs(addressable(put), addressable(got))
	}
	d := c.compareAlike(put, got)
	if d != nil {
		if equal := shapeOf(put.Type()).equal; equal != nil && equal(addressable(put), addressable(got)) {
			return nil
		}
	}
	return d
}

func compareNil(put, got reflect.Value) *difference {
	switch put.Kind() {
	case reflect.Invalid, reflect.Pointer, reflect.Slice, reflect.Map:
		if !got.IsValid() && (!put.IsValid() || put.IsNil()) {
			return nil
		}
	default:
	}
	if got.IsValid() {
		return changed("is nil, and would not read back so")
	}
	return changed("would read back as nil")
}

func (c *comparison) compareStructs(put, got reflect.Value) *difference {
	s := shapeOf(put.Type())
	if s.equal != nil && s.equal(put, got) {
		return nil
	}
	for _, i := range s.fields {
		if d := c.compare(opened(put.Field(i)), opened(got.Field(i))); d != nil && s.equal != nil {
			return changed("would read back as a different %v", put.Type())
		} else if d != nil {
			return d.within(".%s", put.Type().Field(i).Name)
		}
	}
	return nil
}

// compareAlike is for values of one type, which is no struct.
func (c *comparison) compareAlike(put, got reflect.Value) *difference {
	switch put.Kind() {
	case reflect.Pointer, reflect.Func, reflect.Chan:
		if put.IsNil() != got.IsNil() {
			return changed("would read back as %s", map[bool]string{true: "nil", false: "not nil"}[got.IsNil()])
		}
		if put.Kind() != reflect.Pointer || put.Pointer() == got.Pointer() || c.revisits(put, got) {
			return nil
		}
		return c.compare(put.Elem(), got.Elem())
	case reflect.Slice, reflect.Array:
		return c.compareLists(put, got)
	case reflect.Map:
		return c.compareMaps(put, got)
	default:
		return compareScalars(put, got, put.Equal(got) || put.CanFloat() && math.IsNaN(put.Float()) && math.IsNaN(got.Float()))
	}
}

func compareScalars(put, got reflect.Value, same bool) *difference {
	switch {
	case same:
		return nil
	case put.Kind() != reflect.String:
		return changed("is %v, and would read back as %v", put, got)
	case !utf8.ValidString(put.String()):
		return changed("would lose bytes, since it is a string that is not UTF-8")
	}
	return changed("is %.40q, and would read back as %.40q", put.String(), fmt.Sprint(got))
}

// compareStandIn is for what an interface holds, which got has as one of JSON's types.
func (c *comparison) compareStandIn(put, got reflect.Value) *difference {
	switch kind := put.Kind(); {
	case got.Kind() == reflect.Float64 && (put.CanInt() || put.CanUint() || put.CanFloat() || put.Type() == reflect.TypeFor[json.Number]()):
		return compareScalars(put, got, sameNumber(put, got.Float()))
	case kind == got.Kind() && (kind == reflect.Bool || kind == reflect.String):
		return compareScalars(put, got, put.Convert(got.Type()).Equal(got))
	case got.Kind() == reflect.Slice && (kind == reflect.Slice || kind == reflect.Array):
		return c.compareLists(put, got)
	case got.Kind() == reflect.Map && kind == reflect.Map && put.Type().Key().Kind() == reflect.String && got.Type().Key().Kind() == reflect.String:
		return c.compareMaps(put, got)
	}
	return changed("is a %v in an interface, and would read back as a %v", put.Type(), got.Type())
}

func sameNumber(put reflect.Value, got float64) bool {
	switch {
	case put.CanInt():
		return got < 1<<63 && int64(got) == put.Int()
	case put.CanUint():
		return got < 1<<64 && uint64(got) == put.Uint()
	case put.Kind() == reflect.Float32:
		return float32(got) == float32(put.Float())
	case put.CanFloat():
		return got == put.Float()
	}
	written, ok := new(big.Rat).SetString(put.String())
	read, _ := new(big.Rat).SetString(strconv.FormatFloat(got, 'g', -1, 64))
	return ok && written.Cmp(read) == 0
}

func (c *comparison) compareLists(put, got reflect.Value) *difference {
	if put.Len() != got.Len() {
		return changed("has %d elements, and would read back with %d", put.Len(), got.Len())
	}
	if put.Kind() == reflect.Slice && put.Type() == got.Type() {
		if put.Type().Elem().Kind() == reflect.Uint8 && bytes.Equal(put.Bytes(), got.Bytes()) || put.Len() == 0 || c.revisits(put, got) {
			return nil
		}
	}
	for i := range put.Len() {
		if d := c.compare(put.Index(i), got.Index(i)); d != nil {
			return d.within("[%d]", i)
		}
	}
	return nil
}

func (c *comparison) compareMaps(put, got reflect.Value) *difference {
	if put.Len() != got.Len() {
		return changed("has %d keys, and would read back with %d", put.Len(), got.Len())
	}
	if put.Len() == 0 || c.revisits(put, got) {
		return nil
	}
	var byName map[string]reflect.Value // for keys such as times, which == tells apart too finely
	for key, value := range put.Seq2() {
		found := got.MapIndex(key.Convert(got.Type().Key()))
		if !found.IsValid() {
			if byName == nil {
				byName = map[string]reflect.Value{}
				for other := range got.Seq() {
					byName[keyName(other)] = other
				}
			}
			other, named := byName[keyName(key)]
			if !named || c.compare(key, other) != nil {
				return changed("would read back without its key %.40q", keyName(key))
			}
			found = got.MapIndex(other)
		}
		if d := c.compare(value, found); d != nil {
			return d.within("[%.40q]", keyName(key))
		}
	}
	return nil
}

func addressable(v reflect.Value) reflect.Value {
	if v.CanAddr() {
		return v
	}
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	return copied
}

// opened lets a field be used even if it is not exported. A type that encodes
// itself keeps its data in such fields.
func opened(field reflect.Value) reflect.Value {
	if field.CanInterface() {
		return field
	}
	return reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem()
}
