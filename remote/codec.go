package remote

import (
	"bytes"
	"reflect"

	"github.com/mvtl/mvtl/internal/engine/variable"
)

// A Codec turns values into what is stored, and back. It must be safe for
// concurrent use.
type Codec[T any] interface {
	// Marshal returns bytes that it does not use again.
	Marshal(value T) ([]byte, error)
	// Unmarshal must not change data, or return a value that shares its memory.
	Unmarshal(data []byte) (T, error)
}

// Raw returns the codec that stores bytes as they are.
func Raw() Codec[[]byte] { return rawCodec{} }

type rawCodec struct{}

func (rawCodec) Marshal(value []byte) ([]byte, error)  { return bytes.Clone(value), nil }
func (rawCodec) Unmarshal(data []byte) ([]byte, error) { return bytes.Clone(data), nil }

// An erasedCodec is a Codec for the engine's untyped values.
type erasedCodec interface {
	Type() reflect.Type
	encode(variable.Value) ([]byte, error)
	decode([]byte) (variable.Value, error)
}

type erased[T any] struct{ codec Codec[T] }

func (erased[T]) Type() reflect.Type { return reflect.TypeFor[T]() }

func (e erased[T]) encode(v variable.Value) ([]byte, error) {
	return e.codec.Marshal(variable.Decode[T](v))
}

func (e erased[T]) decode(data []byte) (variable.Value, error) {
	value, err := e.codec.Unmarshal(data)
	return variable.Encode(value), err
}
