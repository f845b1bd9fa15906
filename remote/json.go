package remote

// The default codec. encoding/json has many ways to lose part of a value quietly,
// and a type's own methods can add more. So every value is read back and
// compared before it may be stored.

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"sync"
)

type jsonCodec[T any] struct{ dialect }

func (c jsonCodec[T]) Marshal(value T) ([]byte, error) {
	return c.marshal(reflect.ValueOf(&value).Elem())
}

func (c jsonCodec[T]) Unmarshal(data []byte) (value T, err error) {
	err = c.unmarshal(data, reflect.ValueOf(&value).Elem())
	return value, err
}

// A dialect says whether a stored field that a struct lacks is kept in its
// [Unknown]. Otherwise it is an error, since writing the value back would drop it.
// The values that its methods take are addressable.
type dialect struct{ extensible bool }

func (d dialect) marshal(value reflect.Value) (data []byte, err error) {
	switch s := shapeOf(value.Type()); {
	case s.loss != nil:
		return nil, s.loss
	case s.extensible && !d.extensible:
		return nil, errors.New("its type embeds remote.Unknown, so its variable needs the codec remote.Extensible")
	}
	// A method that is promoted from an embedded pointer is called on nil.
	defer func() {
		if cause := recover(); cause != nil {
			data, err = nil, fmt.Errorf("one of its methods panicked on the way to JSON and back: %v", cause)
		}
	}()
	if data, err = json.Marshal(value.Addr().Interface()); err == nil && d.extensible {
		data, err = new(carrier).carry(value, data)
	}
	if err != nil {
		return nil, err
	}
	got := reflect.New(value.Type()).Elem()
	if err := d.unmarshal(data, got); err != nil {
		return nil, fmt.Errorf("its JSON would not read back: %w", err)
	}
	if diff := new(comparison).compare(value, got); diff != nil {
		return nil, fmt.Errorf("in JSON, value%s %s: change the type, or use WithCodec", diff.path, diff.what)
	}
	return data, nil
}

func (d dialect) unmarshal(data []byte, into reflect.Value) error {
	s, pointer := shapeOf(into.Type()), into.Addr().Interface()
	switch {
	case !s.nullable && string(bytes.TrimSpace(data)) == "null":
		return errors.New("it is null")
	case !s.hasStructs:
		return json.Unmarshal(data, pointer)
	case d.extensible:
		err := json.Unmarshal(data, pointer)
		if err == nil {
			_, err = (&carrier{reading: true}).carry(into, data)
		}
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(pointer); err != nil {
		return err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("something follows the JSON value")
	}
	return nil
}

// keyName returns the name that JSON gives a map's key.
func keyName(key reflect.Value) string {
	if key.Kind() == reflect.String {
		return key.String()
	}
	if m, ok := reflect.TypeAssert[encoding.TextMarshaler](key); ok {
		text, _ := m.MarshalText() // it has succeeded in json.Marshal
		return string(text)
	}
	if key.CanInt() {
		return strconv.FormatInt(key.Int(), 10)
	}
	if key.CanUint() {
		return strconv.FormatUint(key.Uint(), 10)
	}
	return fmt.Sprint(key)
}

// A shape is what the codecs need to know of a type.
type shape struct {
	nullable   bool
	hasStructs bool  // that encoding/json takes apart
	extensible bool  // one of them embeds Unknown
	loss       error // known from the type alone, so that even its zero value reports it

	fields []int    // of a struct, those that hold data
	equal  equality // nil unless the type has a measure of its own
}

var shapes sync.Map // of reflect.Type to *shape

func shapeOf(t reflect.Type) *shape {
	if s, known := shapes.Load(t); known {
		return s.(*shape)
	}
	s := &shape{nullable: marshalsItself(t), equal: equalityOf(t)}
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface:
		s.nullable = true
	case reflect.Struct:
		for f := range t.Fields() {
			if holdsData(f) {
				s.fields = append(s.fields, f.Index[0])
			}
		}
	default:
	}
	s.walk(t, map[reflect.Type]bool{})
	shapes.Store(t, s)
	return s
}

func holdsData(f reflect.StructField) bool { return f.Name != "_" && f.Tag.Get("json") != "-" }

func marshalsItself(t reflect.Type) bool {
	p := reflect.PointerTo(t)
	return p.Implements(reflect.TypeFor[json.Marshaler]()) || p.Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

func (s *shape) walk(t reflect.Type, seen map[reflect.Type]bool) {
	if seen[t] || marshalsItself(t) {
		return
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		s.walk(t.Elem(), seen)
	case reflect.Struct:
		s.hasStructs = true
		for f := range t.Fields() {
			switch {
			case isUnknown(f):
				s.extensible = true
			case !holdsData(f):
			case f.IsExported() || f.Anonymous && f.Type.Kind() == reflect.Struct:
				s.walk(f.Type, seen)
			default:
				s.loss = fmt.Errorf("JSON would drop the field %s of %v: export it, tag it `json:\"-\"`, or use WithCodec", f.Name, t)
			}
		}
	default:
	}
}
