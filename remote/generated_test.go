package remote

// The codecs on generated types and values. The oracle is encoding/json itself,
// and a description of a value's data that shares no code with the comparison.

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var generatedTypes = flag.Uint64("types", 2000, "how many types to generate for the codecs")

type generator struct {
	*rand.Rand
	tame bool // it makes only what JSON keeps

	// For an upgrade: the structs embed Unknown, and the newer ones have more fields.
	extensible, newer bool
}

func newGenerator(seed uint64) *generator { return &generator{Rand: rand.New(rand.NewPCG(seed, 0))} }

func pick[T any](g *generator, from ...T) T { return from[g.IntN(len(from))] }

// samples has the values of the leaves, the tame ones first.
var samples = []struct {
	of     reflect.Type
	tame   int
	values []any
}{
	{reflect.TypeFor[bool](), 2, []any{false, true}},
	{reflect.TypeFor[int8](), 3, []any{int8(0), int8(1), int8(-128)}},
	{reflect.TypeFor[int64](), 3, []any{int64(0), int64(1<<53 + 1), int64(math.MinInt64)}},
	{reflect.TypeFor[uint64](), 2, []any{uint64(7), uint64(math.MaxUint64)}},
	{reflect.TypeFor[float32](), 2, []any{float32(0.1), float32(math.MaxFloat32)}},
	{reflect.TypeFor[float64](), 3, []any{0.0, 1.0 / 3, 5e-324, math.Inf(1)}},
	{reflect.TypeFor[string](), 4, []any{"", "a", "<\u2028\x00\ufffd>", `\ufffd`, "\xff"}},
	{reflect.TypeFor[[]byte](), 3, []any{[]byte(nil), []byte{}, []byte{0xff, 0}}},
	{reflect.TypeFor[time.Time](), 2, []any{time.Time{}, time.Unix(5, 7).In(time.FixedZone("", -7200)), time.Unix(5, 0).In(time.FixedZone("", 61))}},
	{reflect.TypeFor[payment](), 1, []any{payment{Time: time.Unix(9, 0)}, payment{time.Unix(9, 0), 5}}},
	{reflect.TypeFor[shouted](), 1, []any{shouted{"LOUD"}, shouted{"quiet"}}},
	{reflect.TypeFor[error](), 1, []any{nil, errors.New("failed")}},
	{reflect.TypeFor[any](), 4, []any{nil, "a", 2.5, 1 << 20}},
}

// typeOf draws the same numbers for an older type and a newer one.
func (g *generator) typeOf(depth int) reflect.Type {
	if depth == 0 {
		return pick(g, samples...).of
	}
	switch g.IntN(8) {
	case 0:
		return g.typeOf(0)
	case 1:
		return reflect.PointerTo(g.typeOf(depth - 1))
	case 2:
		return reflect.SliceOf(g.typeOf(depth - 1))
	case 3:
		return reflect.ArrayOf(g.IntN(3), g.typeOf(depth-1))
	case 4:
		return reflect.MapOf(pick(g, reflect.TypeFor[string](), reflect.TypeFor[int8](), reflect.TypeFor[shouted](), reflect.TypeFor[time.Time]()), g.typeOf(depth-1))
	}
	return g.structOf(depth)
}

// structOf has few names, so that fields often hide each other.
func (g *generator) structOf(depth int) reflect.Type {
	var fields []reflect.StructField
	for _, name := range []string{"A", "ID", "Id"}[:g.IntN(4)] {
		f := reflect.StructField{Name: name, Tag: pick[reflect.StructTag](g,
			"", "", "", `json:",omitempty"`, `json:",omitzero"`, `json:",string"`, `json:"-"`, `json:"-,"`, `json:"A"`, `json:"x"`, `json:"a'"`)}
		if f.Anonymous = depth > 1 && g.IntN(3) == 0; !f.Anonymous {
			f.Type = g.typeOf(depth - 1)
		} else if f.Type = g.structOf(depth - 1); g.IntN(4) == 0 {
			f.Type = reflect.PointerTo(f.Type)
		}
		fields = append(fields, f)
	}
	if g.extensible {
		fields = append(fields, reflect.StructField{Name: "Unknown", Type: reflect.TypeFor[Unknown](), Anonymous: true})
	}
	if added := (reflect.StructField{Name: fmt.Sprint("New", g.IntN(1000)), Type: g.typeOf(0)}); g.newer {
		fields = append(fields, added)
	}
	return reflect.StructOf(fields)
}

func (g *generator) valueOf(t reflect.Type) reflect.Value {
	v := reflect.New(t).Elem()
	if t == reflect.TypeFor[any]() && !g.tame && g.IntN(2) == 0 {
		v.Set(g.valueOf(g.typeOf(g.IntN(2))))
		return v
	}
	for _, s := range samples {
		if s.of != t {
			continue
		}
		if g.tame {
			s.values = s.values[:s.tame]
		}
		if sample := pick(g, s.values...); sample != nil {
			v.Set(reflect.ValueOf(sample))
		}
		return v
	}
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[Unknown]():
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			field.Set(g.valueOf(field.Type()))
		}
	case kind == reflect.Array:
		for _, element := range v.Seq2() {
			element.Set(g.valueOf(t.Elem()))
		}
	case g.IntN(5) == 0: // nil
	case kind == reflect.Pointer:
		v.Set(g.valueOf(t.Elem()).Addr())
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(t, 0, 0))
		for range g.IntN(3) {
			v.Set(reflect.Append(v, g.valueOf(t.Elem())))
		}
	default:
		v.Set(reflect.MakeMap(t))
		for range g.IntN(3) {
			v.SetMapIndex(g.valueOf(t.Key()), g.valueOf(t.Elem()))
		}
	}
	return v
}

// describe spells out a value's data.
func describe(v reflect.Value) string { return spell(v, false) }

// spell is told whether an interface holds v, since then no type says what a nil or a key was.
func spell(v reflect.Value, held bool) string {
	var parts []string
	switch kind := v.Kind(); {
	case kind == reflect.Invalid, held && slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map}, kind) && v.IsNil():
		return "nothing"
	case held && kind == reflect.Map && v.Type().Key().Kind() != reflect.String:
		parts = []string{"other keys"}
	}
	switch v.Kind() {
	case reflect.Interface:
		return spell(v.Elem(), true)
	case reflect.Pointer:
		if v.IsNil() {
			return "nil"
		}
		return "&" + spell(v.Elem(), held)
	case reflect.Slice, reflect.Array:
		for _, element := range v.Seq2() {
			parts = append(parts, spell(element, held))
		}
		return fmt.Sprint("list", parts)
	case reflect.Map:
		for key, value := range v.Seq2() {
			parts = append(parts, spell(key, held)+":"+spell(value, held))
		}
		return fmt.Sprint("map", slices.Sorted(slices.Values(parts)))
	case reflect.Struct:
		if v.Type() == reflect.TypeFor[time.Time]() {
			return v.Interface().(time.Time).UTC().String()
		}
		for f, field := range v.Fields() {
			if f.Tag != `json:"-"` {
				parts = append(parts, spell(field, held))
			}
		}
		return fmt.Sprint("struct", parts)
	case reflect.Float32, reflect.Float64:
		if f := v.Float(); f == math.Trunc(f) && math.Abs(f) <= 1<<64 {
			return big.NewFloat(f).Text('f', 0)
		}
		return strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits())
	case reflect.String:
		return strconv.Quote(v.String())
	default:
		return fmt.Sprint(v)
	}
}

// keptByJSON returns v's plain JSON, if that has all its data.
func keptByJSON(v reflect.Value) (data []byte, kept bool) {
	data, err := json.Marshal(v.Addr().Interface())
	got := reflect.New(v.Type())
	return data, err == nil && json.Unmarshal(data, got.Interface()) == nil && describe(got.Elem()) == describe(v)
}

func TestAGeneratedValueIsAcceptedIfAndOnlyIfItReadsBack(t *testing.T) {
	outcomes := map[bool]uint64{}
	for seed := range *generatedTypes {
		g := newGenerator(seed)
		typ := g.typeOf(3)
		for _, g.tame = range []bool{true, false, false, false} {
			value := g.valueOf(typ)
			want, kept := keptByJSON(value)
			data, err := dialect{}.marshal(value)
			require.Equal(t, kept, err == nil, "seed %d: %v\n%s\n%s\n%v", seed, typ, describe(value), want, err)
			if outcomes[kept]++; kept {
				got := reflect.New(typ).Elem()
				require.Equal(t, string(want), string(data))
				require.NoError(t, dialect{}.unmarshal(data, got))
				require.Equal(t, describe(value), describe(got), "seed %d", seed)
			}
		}
	}
	assert.Greater(t, min(outcomes[true], outcomes[false]), *generatedTypes/2, "both are tried often: %v", outcomes)
}

func TestAGeneratedValueSurvivesAnOlderProgram(t *testing.T) {
	codec, carried := dialect{extensible: true}, uint64(0)
	for seed := range *generatedTypes {
		old, g := newGenerator(seed), newGenerator(seed)
		old.extensible, g.extensible, g.newer, g.tame = true, true, true, true
		older, value := reflect.New(old.structOf(3)).Elem(), g.valueOf(g.structOf(3))
		want, kept := keptByJSON(value)
		if !kept {
			continue
		}
		data, err := codec.marshal(value)
		require.NoError(t, err, "seed %d", seed)
		require.Equal(t, string(want), string(data))
		require.NoError(t, codec.unmarshal(data, older), "seed %d: %v\n%s", seed, older.Type(), data)
		data, err = codec.marshal(older)
		require.NoError(t, err, "seed %d: %v\n%s", seed, older.Type(), want)
		got := reflect.New(value.Type()).Elem()
		require.NoError(t, codec.unmarshal(data, got))
		require.Equal(t, describe(value), describe(got), "seed %d: %v\n%s\n%s", seed, older.Type(), want, data)
		carried++
	}
	assert.Greater(t, carried, *generatedTypes/3)
}
