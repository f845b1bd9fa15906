package remote

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
)

// Unknown is for a struct to embed, so that it can gain fields while older
// programs still use it. Under [Extensible], it holds the stored fields that the
// struct lacks. They are copied with the struct, and written back with it.
//
// The zero Unknown holds none. Unknown is comparable.
type Unknown struct{ members string }

func isUnknown(f reflect.StructField) bool {
	return f.Anonymous && f.Type == reflect.TypeFor[Unknown]()
}

// Extensible returns the codec for rolling upgrades. It is the default codec,
// and stores the same bytes, but a struct that embeds [Unknown] may be stored
// with fields that it lacks. Any other struct in T is as strict as before.
//
// Extensible panics if no struct in T embeds Unknown.
func Extensible[T any]() Codec[T] {
	if t := reflect.TypeFor[T](); !shapeOf(t).extensible {
		panic(fmt.Sprintf("remote: Extensible of %v, in which no struct embeds remote.Unknown to keep the fields that it lacks", t))
	}
	return jsonCodec[T]{dialect{extensible: true}}
}

// A carrier walks a value beside its JSON, and takes unknown fields from the
// JSON to the value if it is reading, or else the other way.
type carrier struct {
	reading bool
	added   int // structs whose unknown fields it has written; JSON without any is left as it is
}

type object = map[string]json.RawMessage

func (c *carrier) carry(v reflect.Value, data json.RawMessage) (json.RawMessage, error) {
	if !shapeOf(v.Type()).hasStructs {
		return data, nil
	}
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			return data, nil
		}
		return c.carry(v.Elem(), data)
	case reflect.Struct:
		return within(c, v, data, c.carryStruct)
	case reflect.Map:
		return within(c, v, data, c.carryMap)
	default:
		return within(c, v, data, c.carryList)
	}
}

// within takes data apart for carry, and puts it together again if that added to it.
func within[Parts any](c *carrier, v reflect.Value, data json.RawMessage, carry func(reflect.Value, Parts) error) (json.RawMessage, error) {
	var parts Parts
	if err := json.Unmarshal(data, &parts); err != nil {
		return nil, err
	}
	before := c.added
	if err := carry(v, parts); err != nil || c.added == before {
		return data, err
	}
	return json.Marshal(parts)
}

func (c *carrier) carryList(v reflect.Value, elements []json.RawMessage) (err error) {
	for i := 0; i < min(v.Len(), len(elements)) && err == nil; i++ {
		elements[i], err = c.carry(v.Index(i), elements[i])
	}
	return err
}

func (c *carrier) carryMap(v reflect.Value, members object) (err error) {
	for _, key := range v.MapKeys() {
		name, value := keyName(key), addressable(v.MapIndex(key))
		if members[name] == nil {
			return fmt.Errorf("JSON has the key %.40q of a %v in another form", name, v.Type())
		}
		if members[name], err = c.carry(value, members[name]); err != nil {
			return err
		}
		if c.reading {
			v.SetMapIndex(key, value)
		}
	}
	return nil
}

func (c *carrier) carryStruct(v reflect.Value, members object) error {
	l, unknown := layoutOf(v.Type()), object{}
	for name, member := range members {
		f := l.find(name)
		if f == nil {
			unknown[name] = member
			continue
		}
		if f.name != name && members[f.name] != nil {
			return fmt.Errorf("the fields %.40q and %q differ only in case, and %v has one of them", name, f.name, v.Type())
		}
		field, err := v.FieldByIndexErr(f.index)
		if err == nil {
			members[name], err = c.carry(field, member)
		}
		if err != nil {
			return err
		}
	}

	kept := l.unknownIn(v)
	switch {
	case !c.reading && kept != nil && kept.members != "":
		c.added++
		return json.Unmarshal([]byte(kept.members), &members)
	case len(unknown) == 0:
		return nil
	case kept == nil:
		return fmt.Errorf("unknown field %.40q, and %v does not embed remote.Unknown to keep it", slices.Min(slices.Collect(maps.Keys(unknown))), v.Type())
	}
	text, err := json.Marshal(unknown)
	kept.members = string(text)
	return err
}
