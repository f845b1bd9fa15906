package remote

// The default codec. Where encoding/json would quietly lose part of a value,
// this fails instead.

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"sync"
)

type jsonCodec[T any] struct{}

func (jsonCodec[T]) Marshal(value T) ([]byte, error) {
	if err := shapeOf(reflect.TypeFor[T]()).loss; err != nil {
		return nil, err
	}
	data, err := json.Marshal(&value)
	if err == nil && replacedBytes(data) {
		return nil, errors.New("JSON cannot hold a string that is not UTF-8: use []byte, or WithCodec")
	}
	return data, err
}

// replacedBytes looks for the escape that json writes for an invalid byte. It
// writes a real U+FFFD as it is.
func replacedBytes(data []byte) bool {
	for {
		_, escape, found := bytes.Cut(data, []byte{'\\'})
		if !found || bytes.HasPrefix(escape, []byte("ufffd")) {
			return found
		}
		data = escape[1:]
	}
}

func (jsonCodec[T]) Unmarshal(data []byte) (value T, err error) {
	s := shapeOf(reflect.TypeFor[T]())
	if !s.nullable && string(bytes.TrimSpace(data)) == "null" {
		return value, errors.New("it is null")
	}
	if !s.hasStructs {
		err = json.Unmarshal(data, &value)
		return value, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields() // writing the value back would drop them
	if err := decoder.Decode(&value); err != nil {
		return value, err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return value, errors.New("something follows the JSON value")
	}
	return value, nil
}

// A shape is what the codec needs to know of a type.
type shape struct {
	nullable, hasStructs bool
	loss                 error
}

var shapes sync.Map // of reflect.Type to *shape

func shapeOf(t reflect.Type) *shape {
	if s, known := shapes.Load(t); known {
		return s.(*shape)
	}
	s := &shape{nullable: marshalsItself(t)}
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface:
		s.nullable = true
	default:
	}
	s.walk(t, map[reflect.Type]bool{})
	shapes.Store(t, s)
	return s
}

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
			case f.Name == "_" || f.Tag.Get("json") == "-":
			case f.IsExported() || f.Anonymous && f.Type.Kind() == reflect.Struct:
				s.walk(f.Type, seen)
			default:
				s.loss = fmt.Errorf("JSON would drop the field %s of %v: export it, tag it `json:\"-\"`, or use WithCodec", f.Name, t)
			}
		}
	default:
	}
}
