package remote

// Which field of a struct encoding/json uses for a name. It keeps that to itself.

import (
	"reflect"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// A layout is a struct's fields, with those that it has through embedding.
type layout struct {
	fields  []jsonField
	unknown []int // the index of the least deep Unknown, or nil
}

type jsonField struct {
	name   string
	index  []int
	tagged bool
}

var layouts sync.Map // of reflect.Type to *layout

func layoutOf(t reflect.Type) *layout {
	if l, known := layouts.Load(t); known {
		return l.(*layout)
	}
	l := new(layout)
	l.collect(t, nil, nil)
	// A name goes to the least deep field, then to a tagged one, and on a tie to none.
	all := slices.Clone(l.fields)
	l.fields = slices.DeleteFunc(l.fields, func(f jsonField) bool {
		return slices.ContainsFunc(all, func(rival jsonField) bool {
			return rival.name == f.name && !slices.Equal(rival.index, f.index) &&
				(len(rival.index) < len(f.index) || len(rival.index) == len(f.index) && (rival.tagged || !f.tagged))
		})
	})
	layouts.Store(t, l)
	return l
}

func (l *layout) collect(t reflect.Type, path []int, outer []reflect.Type) {
	if slices.Contains(outer, t) {
		return
	}
	for f := range t.Fields() {
		index, name, target := slices.Concat(path, f.Index), tagName(f), f.Type
		if target.Kind() == reflect.Pointer {
			target = target.Elem()
		}
		switch embedded := f.Anonymous && target.Kind() == reflect.Struct; {
		case isUnknown(f):
			if l.unknown == nil || len(index) < len(l.unknown) {
				l.unknown = index
			}
		case !holdsData(f) || !f.IsExported() && !embedded:
		case name != "":
			l.fields = append(l.fields, jsonField{name, index, true})
		case embedded:
			l.collect(target, index, append(outer, t))
		default:
			l.fields = append(l.fields, jsonField{f.Name, index, false})
		}
	}
}

// tagName returns the name in a field's tag, if JSON accepts it.
func tagName(f reflect.StructField) string {
	name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
	if strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("!#$%&()*+-./:;<=>?@[]^_{|}~ ", r)
	}) {
		return ""
	}
	return name
}

// find returns the field of that name, or else the first that differs only in case, or nil.
func (l *layout) find(name string) *jsonField {
	i := slices.IndexFunc(l.fields, func(f jsonField) bool { return f.name == name })
	if i < 0 {
		i = slices.IndexFunc(l.fields, func(f jsonField) bool { return strings.EqualFold(f.name, name) })
	}
	if i < 0 {
		return nil
	}
	return &l.fields[i]
}

// unknownIn returns the Unknown of an addressable struct, or nil.
func (l *layout) unknownIn(v reflect.Value) *Unknown {
	if l.unknown == nil {
		return nil
	}
	field, err := v.FieldByIndexErr(l.unknown)
	if err != nil {
		return nil // it is behind a nil pointer
	}
	return opened(field).Addr().Interface().(*Unknown)
}
