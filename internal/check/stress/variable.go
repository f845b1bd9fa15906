package stress

import (
	"math"
	"strconv"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/stm"
)

type value = history.Value

// torn is read from a variable whose parts disagree. Nobody writes it, so the
// checker reports a garbage read.
const torn value = math.MaxUint32

// A variable is a Var of some type that holds a value.
type variable interface {
	get(tx stm.Tx) value
	set(tx stm.Tx, v value)
	swap(tx stm.Tx, v value) (old value)
	load() value
	store(v value)
}

// newVariable returns a variable that holds 0. The library stores words,
// pointers and larger values differently, so the type rotates with i.
func newVariable(i int) variable {
	return variableKinds[i%len(variableKinds)]()
}

// Each decoder maps its type's zero to 0.
var variableKinds = []func() variable{
	kind(func(v value) uint64 { return uint64(v)<<32 | uint64(v) },
		func(w uint64) value { return agree(value(w>>32), value(w)) }),
	kind(func(v value) *value { return &v },
		func(p *value) value {
			if p == nil {
				return 0
			}
			return *p
		}),
	kind(func(v value) [6]value { return [6]value{v, v, v, v, v, v} },
		func(a [6]value) value { return agree(a[:]...) }),
	kind(func(v value) value { return v },
		func(v value) value { return v }),
	kind(func(v value) string { return strconv.FormatUint(uint64(v), 10) },
		func(s string) value {
			n, err := strconv.ParseUint("0"+s, 10, 32)
			if err != nil {
				return torn
			}
			return value(n)
		}),
	kind(func(v value) float64 { return float64(v) },
		func(f float64) value { return value(f) }),
	kind(func(v value) any { return v },
		func(a any) value {
			v, ok := a.(value)
			if !ok && a != nil {
				return torn
			}
			return v
		}),
	kind(func(v value) []value { return []value{v, v, v}[:1+v%3] },
		func(s []value) value { return agree(s...) }),
}

// agree returns the value that all parts hold.
func agree(parts ...value) (v value) {
	for i, p := range parts {
		if i > 0 && p != v {
			return torn
		}
		v = p
	}
	return v
}

func kind[T any](encode func(value) T, decode func(T) value) func() variable {
	return func() variable { return &typed[T]{encode: encode, decode: decode} }
}

type typed[T any] struct {
	v      stm.Var[T]
	encode func(value) T
	decode func(T) value
}

func (t *typed[T]) get(tx stm.Tx) value    { return t.decode(t.v.Get(tx)) }
func (t *typed[T]) set(tx stm.Tx, v value) { t.v.Set(tx, t.encode(v)) }
func (t *typed[T]) load() value            { return t.decode(t.v.Load()) }
func (t *typed[T]) store(v value)          { t.v.Store(t.encode(v)) }

func (t *typed[T]) swap(tx stm.Tx, v value) (old value) {
	t.v.Update(tx, func(current T) T {
		old = t.decode(current)
		return t.encode(v)
	})
	return old
}
