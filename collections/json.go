package collections

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"

	"github.com/mvtl/mvtl/stm"
)

// MarshalJSON encodes the committed contents as a Go map. If K cannot be the
// key of a JSON object, they are an array of {"key": ..., "value": ...}.
func (m *Map[K, V]) MarshalJSON() ([]byte, error) {
	if isObjectKey[K]() {
		return marshal(m.contents())
	}
	return marshal(pairsOf(m.owner(), m.All))
}

// UnmarshalJSON sets the keys that data has, in one transaction. As with a Go
// map, other keys stay. After an error nothing has changed.
func (m *Map[K, V]) UnmarshalJSON(data []byte) error {
	pairs, err := decodePairs[K, V](data)
	if err != nil {
		return err
	}
	for _, p := range pairs {
		if !reflect.ValueOf(&p.Key).Elem().Comparable() {
			return fmt.Errorf("collections: cannot unmarshal into a Map: key %v is not comparable", p.Key)
		}
	}
	return setAll(m.owner(), pairs, m.Set)
}

// MarshalJSON is as for a [Map], with the keys in the order of m.
func (m *SortedMap[K, V]) MarshalJSON() ([]byte, error) {
	pairs := pairsOf(m.owner(), m.All)
	if !isObjectKey[K]() {
		return marshal(pairs)
	}
	// Package json sorts a map's keys as text, so it is given one at a time.
	members, one := make([][]byte, len(pairs)), reflect.MakeMap(goMap[K, V]())
	for i := range pairs {
		one.Clear()
		one.SetMapIndex(reflect.ValueOf(&pairs[i].Key).Elem(), reflect.ValueOf(&pairs[i].Value).Elem())
		object, err := marshal(one.Interface())
		if err != nil {
			return nil, err
		}
		members[i] = object[1 : len(object)-1]
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}

// UnmarshalJSON is as for a [Map]. Unless K is ordered, m must have been made by
// [NewSortedMapFunc].
func (m *SortedMap[K, V]) UnmarshalJSON(data []byte) error {
	pairs, err := decodePairs[K, V](data)
	if err != nil || len(pairs) == 0 {
		return err
	}
	if err := m.orderZero(); err != nil {
		return err
	}
	return setAll(m.owner(), pairs, m.Set)
}

// MarshalJSON encodes the committed contents as a slice, front first.
// It does not record the capacity, or whether q is closed.
func (q *Queue[T]) MarshalJSON() ([]byte, error) { return marshal(q.contents()) }

// UnmarshalJSON replaces the contents, in one transaction. It fails, and changes
// nothing, if q is closed or the values do not fit.
func (q *Queue[T]) UnmarshalJSON(data []byte) error {
	var values []T
	if err := json.Unmarshal(data, &values); err != nil || values == nil {
		return err
	}
	return q.owner().update(func(tx stm.Tx) error {
		if q.Closed(tx) {
			return errors.New("collections: cannot unmarshal into a closed Queue")
		}
		q.Drain(tx)
		for i, value := range values {
			if !q.TryPush(tx, value) {
				return fmt.Errorf("collections: cannot unmarshal %d values into a Queue of capacity %d", len(values), i)
			}
		}
		return nil
	})
}

// MarshalJSON encodes the committed value as a number.
func (c *Counter) MarshalJSON() ([]byte, error) { return json.Marshal(c.contents()) }

// UnmarshalJSON replaces the value, in one transaction.
func (c *Counter) UnmarshalJSON(data []byte) error {
	var value *int64
	if err := json.Unmarshal(data, &value); err != nil || value == nil {
		return err
	}
	return c.owner().update(func(tx stm.Tx) error { c.Set(tx, *value); return nil })
}

// marshal is json.Marshal, but fails on a cycle through a collection. Package json
// does not notice one that passes through a Marshaler, and a Var does.
func marshal[T any](contents T) ([]byte, error) { return stm.NewVar(contents).MarshalJSON() }

// isObjectKey reports whether package json both encodes and decodes a Go map
// with keys of type K.
func isObjectKey[K any]() bool {
	if zero := reflect.Zero(reflect.TypeFor[K]()); zero.CanInt() || zero.CanUint() || zero.Kind() == reflect.String {
		return true
	}
	_, encodes := any(*new(K)).(encoding.TextMarshaler)
	_, decodes := any(new(K)).(encoding.TextUnmarshaler)
	return encodes && decodes && reflect.TypeFor[K]().Comparable()
}

// goMap returns the type map[K]V, which the compiler allows only for a comparable K.
func goMap[K, V any]() reflect.Type { return reflect.MapOf(reflect.TypeFor[K](), reflect.TypeFor[V]()) }

func decodePairs[K, V any](data []byte) (pairs []pair[K, V], err error) {
	if !isObjectKey[K]() {
		err = json.Unmarshal(data, &pairs)
		return pairs, err
	}
	object := reflect.New(goMap[K, V]())
	if err := json.Unmarshal(data, object.Interface()); err != nil {
		return nil, err
	}
	for key, value := range object.Elem().Seq2() {
		var p pair[K, V]
		reflect.ValueOf(&p.Key).Elem().Set(key)
		reflect.ValueOf(&p.Value).Elem().Set(value)
		pairs = append(pairs, p)
	}
	return pairs, nil
}

func setAll[K, V any](o owner, pairs []pair[K, V], set func(stm.Tx, K, V)) error {
	return o.update(func(tx stm.Tx) error {
		for _, p := range pairs {
			set(tx, p.Key, p.Value)
		}
		return nil
	})
}
