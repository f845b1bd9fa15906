package purity

import (
	"maps"
	"slices"
	"strings"
)

// A step leads from a value to a part of it. It is a field name, an element
// with a known index such as "[k]", or one of these.
const (
	elem      = "*"    // a pointee, or any element of a slice, map or iterator
	arrayElem = "#"    // any element of an array, which is not an indirection
	mapKey    = "#key" // any key of a map or iterator
	address   = "&"    // the inverse of elem
	negated   = "!"    // a number or boolean that moves the other way
	service   = "()"   // an interface that a method returned
)

func isIndexed(step string) bool  { return step[0] == '[' }
func isIndirect(step string) bool { return step == elem || isIndexed(step) }

// Roots from zero up index walker.roots.
const (
	storedRoot   = -1 // a Var or a collection
	txRoot       = -2 // a Tx, or a function that holds one
	volatileRoot = -3 // the clock, or other state that changes without a commit
)

// These limits keep recursive types and large functions cheap. What lies
// beyond them is forgotten, which can only hide a finding.
const (
	maxDepth   = 6
	maxOrigins = 6
	maxSize    = 64
)

// An origin is a location as it was when the walk began.
type origin struct {
	Root int
	Path string // steps, each after a slash
}

func (o origin) steps() []string { return strings.Split(o.Path, "/")[1:] }

func (o origin) extend(steps ...string) origin {
	for _, step := range steps {
		if isIndexed(step) {
			step = elem
		}
		if before, ok := strings.CutSuffix(o.Path, "/"+address); ok && step == elem {
			o.Path = before
		} else if before, ok := strings.CutSuffix(o.Path, "/"+negated); ok && step == negated {
			o.Path = before
		} else if strings.Count(o.Path, "/") < 2*maxDepth {
			o.Path += "/" + step
		}
	}
	return o
}

// A value says where the result of an expression may have come from. Values
// are immutable. Nil is a value that the attempt made itself.
type value struct {
	Origins []origin // it was copied or computed from one of these
	Parts   []part   // parts that do not follow from Origins, sorted by step
	Full    bool     // a slice with no spare capacity
	funcs   []callable
	size    int // how many values lie below this one; an estimate
}

type part struct {
	Step  string
	Value *value
}

func from(root int) *value { return &value{Origins: []origin{{Root: root}}} }

// holder returns a new container of x.
func holder(x *value) *value { return (*value)(nil).with(elem, x) }

// shallowCopy returns a new container with the contents of v.
func (v *value) shallowCopy() *value { return holder(v.at(elem)).with(mapKey, v.at(mapKey)) }

// own returns a copy of v that the caller may change. It is never nil.
func (v *value) own() *value {
	if v == nil {
		return &value{}
	}
	c := *v
	return &c
}

func (v *value) origins() []origin {
	if v == nil {
		return nil
	}
	return v.Origins
}

func (v *value) parts() []part {
	if v == nil {
		return nil
	}
	return v.Parts
}

func (v *value) find(step string) (int, bool) {
	return slices.BinarySearchFunc(v.parts(), step, func(p part, s string) int { return strings.Compare(p.Step, s) })
}

func (v *value) at(steps ...string) *value {
	for _, step := range steps {
		v = v.child(step)
	}
	return v
}

func (v *value) child(step string) *value {
	if i, ok := v.find(step); ok {
		return v.Parts[i].Value
	}
	if isIndexed(step) {
		return v.child(elem)
	}
	var origins []origin
	for _, o := range v.origins() {
		if o.Root != txRoot {
			origins = append(origins, o.extend(step))
		}
	}
	if origins == nil {
		return nil
	}
	return &value{Origins: origins}
}

// with returns v with one part replaced.
func (v *value) with(step string, x *value) *value {
	i, found := v.find(step)
	if x == nil && !found && v.child(step) == nil {
		return v
	}
	c := v.own()
	c.Parts = slices.Clone(c.Parts)
	if !found {
		c.Parts = slices.Insert(c.Parts, i, part{Step: step})
	}
	c.Parts[i].Value = x
	return c.bounded()
}

// bounded finishes a value under construction, and empties parts past maxSize.
func (v *value) bounded() *value {
	v.size = 0
	for i, p := range v.Parts {
		if p.Value == nil {
			continue
		}
		if v.size+p.Value.size >= maxSize {
			v.Parts[i].Value = nil
			continue
		}
		v.size += 1 + p.Value.size
	}
	return v
}

// put returns v after x is assigned to the part that steps lead to.
func (v *value) put(steps []string, x *value) *value {
	if len(steps) == 0 {
		return x
	}
	if len(steps) > maxDepth {
		return v
	}
	step := steps[0]
	x = v.child(step).put(steps[1:], x)
	switch {
	case isIndexed(step):
		v = v.with(elem, join(v.child(elem), x))
	case step == arrayElem:
		x = join(v.child(step), x)
	case step == elem && v != nil:
		v = v.own()
		v.Parts = slices.DeleteFunc(slices.Clone(v.Parts), func(p part) bool { return isIndexed(p.Step) })
	}
	return v.with(step, x)
}

func (v *value) comesFrom(root int) bool {
	return slices.ContainsFunc(v.origins(), func(o origin) bool { return o.Root == root })
}

func (v *value) holdsTx() bool {
	return v.comesFrom(txRoot) || slices.ContainsFunc(v.parts(), func(p part) bool { return p.Value.holdsTx() })
}

// join returns a value that may be a or b.
func join(a, b *value) *value { return merge(a, b, nil, nil) }

// merge is join, less the origins that each side knows to be nil or empty.
func merge(a, b *value, emptyA, emptyB []origin) *value {
	if a == b || b == nil && emptyA == nil {
		return a
	}
	if a == nil && emptyB == nil {
		return b
	}
	c := &value{Full: (a == nil || a.Full) && (b == nil || b.Full)}
	steps := map[string]bool{}
	add := func(v *value, empty []origin) {
		for _, o := range v.origins() {
			if len(c.Origins) < maxOrigins && !slices.Contains(c.Origins, o) && !slices.Contains(empty, o) {
				c.Origins = append(c.Origins, o)
			}
		}
		for _, p := range v.parts() {
			steps[p.Step] = true
		}
		for _, f := range v.own().funcs {
			if !slices.ContainsFunc(c.funcs, f.same) {
				c.funcs = append(c.funcs, f)
			}
		}
	}
	add(a, emptyA)
	add(b, emptyB)
	for _, step := range slices.Sorted(maps.Keys(steps)) {
		c.Parts = append(c.Parts, part{step, merge(a.unless(emptyA).child(step), b.unless(emptyB).child(step), emptyA, emptyB)})
	}
	return c.bounded()
}

// unless returns v without the given origins.
func (v *value) unless(drop []origin) *value {
	if v == nil || len(drop) == 0 {
		return v
	}
	c := v.own()
	c.Origins = slices.DeleteFunc(slices.Clone(c.Origins), func(o origin) bool { return slices.Contains(drop, o) })
	return c
}

// substitute returns v with every origin replaced by the value that f gives
// for it. Function bodies are dropped, as they belong to one walk.
func (v *value) substitute(f func(origin) *value) *value {
	if v == nil {
		return nil
	}
	var c *value
	for _, o := range v.Origins {
		c = join(c, f(o))
	}
	for _, p := range v.Parts {
		c = c.with(p.Step, p.Value.substitute(f))
	}
	if v.Full && c != nil {
		c = c.own()
		c.Full = true
	}
	return c
}
