package collections

import (
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/mvtl/mvtl/stm"
)

// An op is a method call with up to two arguments.
type op struct {
	name string
	a, b int
}

// A spec says how one kind of collection behaves. States and results are both
// lists of integers, so that one driver serves every collection.
type spec struct {
	name string
	// make returns the way to run an op on a new collection.
	make func() func(stm.Tx, op) []int
	// step is the same op on a model. It leaves state alone.
	step func(state []int, o op) (next, result []int)
	// Ops are drawn from grow and from shrink in turn. whole reads everything.
	grow, shrink []string
	whole        string
	keys         int // arguments are below this
}

func (s spec) draw(rng *rand.Rand, growing bool, n int) []op {
	names := s.shrink
	if growing {
		names = s.grow
	}
	ops := make([]op, n)
	for i := range ops {
		ops[i] = op{names[rng.IntN(len(names))], rng.IntN(s.keys), rng.IntN(s.keys)}
		if rng.IntN(10*s.keys) == 0 {
			ops[i].name = "reset"
		}
	}
	return ops
}

// specs returns every collection, with maps of up to keys entries.
func specs(keys int) []spec {
	return []spec{
		mapSpec("Map", keys, nil),
		mapSpec("Map/crowded", keys, crowded),
		mapSpec("Map/colliding", min(keys, 60), colliding),
		sortedSpec(keys),
		queueSpec("Queue", 0),
		queueSpec("Queue/1", 1),
		queueSpec("Queue/5", 5),
		queueSpec("Queue/75", 75),
		counterSpec(),
	}
}

func when(ok bool, values ...int) []int {
	if !ok {
		return nil
	}
	return values
}

func maybe(value int, ok bool) []int { return when(ok, value) }

func flatten(seq iter.Seq2[int, int]) (pairs []int) {
	for key, value := range seq {
		pairs = append(pairs, key, value)
	}
	return pairs
}

func mapSpec(name string, keys int, hasher func(int) uint64) spec {
	return spec{
		name: name, keys: keys, step: stepDictionary, whole: "all",
		grow:   []string{"set", "set", "set", "set", "delete", "get", "len"},
		shrink: []string{"delete", "delete", "deleteRun", "set", "get", "len", "all"},
		make: func() func(stm.Tx, op) []int {
			m := hashedMap[int](hasher)
			return func(tx stm.Tx, o op) []int {
				if o.name != "all" {
					return runDictionary(tx, m, o)
				}
				pairs := slices.SortedFunc(slices.Chunk(flatten(m.All(tx)), 2), slices.Compare)
				return slices.Concat(pairs...)
			}
		},
	}
}

func sortedSpec(keys int) spec {
	return spec{
		name: "SortedMap", keys: keys, step: stepDictionary, whole: "all",
		grow:   []string{"set", "set", "set", "set", "set", "set", "get", "len", "min", "max", "range", "rangeBackward"},
		shrink: []string{"delete", "delete", "deleteRun", "deleteRun", "set", "from", "backwardFrom", "backward", "min", "max"},
		make: func() func(stm.Tx, op) []int {
			m := NewSortedMap[int, int]()
			return func(tx stm.Tx, o op) []int { return runSorted(tx, m, o) }
		},
	}
}

const runLength = 12

func runDictionary(tx stm.Tx, m dictionary[int, int], o op) (result []int) {
	switch o.name {
	case "get":
		return maybe(m.Get(tx, o.a))
	case "set":
		m.Set(tx, o.a, o.b)
	case "delete":
		return when(m.Delete(tx, o.a), o.a)
	case "deleteRun":
		for key := o.a; key < o.a+runLength; key++ {
			m.Delete(tx, key)
		}
	case "len":
		return []int{m.Len(tx)}
	case "reset":
		m.Clear(tx)
	case "all":
		return flatten(m.All(tx))
	}
	return nil
}

func runSorted(tx stm.Tx, m *SortedMap[int, int], o op) []int {
	switch o.name {
	case "min":
		key, value, ok := m.Min(tx)
		return when(ok, key, value)
	case "max":
		key, value, ok := m.Max(tx)
		return when(ok, key, value)
	case "backward":
		return flatten(m.Backward(tx))
	case "range":
		return flatten(m.Range(tx, o.a, o.b))
	case "rangeBackward":
		return flatten(m.RangeBackward(tx, o.a, o.b))
	case "from":
		return flatten(m.From(tx, o.a))
	case "backwardFrom":
		return flatten(m.BackwardFrom(tx, o.a))
	}
	return runDictionary(tx, m, o)
}

// stepDictionary models a map as key, value, key, value, ... in key order.
func stepDictionary(s []int, o op) (next, result []int) {
	at := func(key int) (i int) {
		for i < len(s) && s[i] < key {
			i += 2
		}
		return i
	}
	backward := func(pairs []int) (out []int) {
		for i := len(pairs) - 2; i >= 0; i -= 2 {
			out = append(out, pairs[i], pairs[i+1])
		}
		return out
	}
	from, past := at(o.a), at(o.a+1)
	switch o.name {
	case "set":
		return slices.Concat(s[:from], []int{o.a, o.b}, s[past:]), nil
	case "delete":
		return slices.Concat(s[:from], s[past:]), when(from < past, o.a)
	case "deleteRun":
		return slices.Concat(s[:from], s[at(o.a+runLength):]), nil
	case "reset":
		return nil, nil
	case "get":
		result = s[min(from+1, past):past]
	case "len":
		result = []int{len(s) / 2}
	case "all":
		result = s
	case "min":
		result = s[:min(2, len(s))]
	case "max":
		result = s[max(0, len(s)-2):]
	case "backward":
		result = backward(s)
	case "range":
		result = s[from:max(from, at(o.b))]
	case "rangeBackward":
		result = backward(s[from:max(from, at(o.b))])
	case "from":
		result = s[from:]
	case "backwardFrom":
		result = backward(s[:past])
	}
	return s, result
}

// queueSpec describes a queue with no bound if capacity is 0.
func queueSpec(name string, capacity int) spec {
	return spec{
		name: name, keys: 40, whole: "contents",
		grow:   []string{"tryPush", "tryPush", "tryPush", "push", "push", "pop", "peek", "len"},
		shrink: []string{"tryPop", "tryPop", "tryPop", "pop", "pop", "push", "peek", "len"},
		make: func() func(stm.Tx, op) []int {
			q := NewQueue[int]()
			if capacity > 0 {
				q = NewBoundedQueue[int](capacity)
			}
			return func(tx stm.Tx, o op) []int { return runQueue(tx, q, o) }
		},
		step: func(s []int, o op) (next, result []int) {
			front := min(1, len(s))
			switch o.name {
			case "push", "tryPush":
				if capacity > 0 && len(s) == capacity {
					return s, nil
				}
				return append(slices.Clip(s), o.a), []int{o.a}
			case "pop", "tryPop":
				return s[front:], s[:front]
			case "peek":
				return s, s[:front]
			case "len":
				return s, []int{len(s)}
			case "contents":
				return s, s
			}
			return nil, s
		},
	}
}

func runQueue(tx stm.Tx, q *Queue[int], o op) (result []int) {
	unlessItWaits := func(block func(stm.Tx)) { _ = tx.OrElse(infallible(block), infallible(func(stm.Tx) {})) }
	switch o.name {
	case "push":
		unlessItWaits(func(tx stm.Tx) {
			q.Push(tx, o.a)
			result = []int{o.a}
		})
	case "pop":
		unlessItWaits(func(tx stm.Tx) {
			value, _ := q.Pop(tx)
			result = []int{value}
		})
	case "tryPush":
		return when(q.TryPush(tx, o.a), o.a)
	case "tryPop":
		return maybe(q.TryPop(tx))
	case "peek":
		return maybe(q.Peek(tx))
	case "len":
		return []int{q.Len(tx)}
	case "contents":
		_ = tx.Try(func(tx stm.Tx) error {
			result = q.Drain(tx)
			return errUndo
		})
	default:
		return q.Drain(tx)
	}
	return result
}

func counterSpec() spec {
	return spec{
		name: "Counter", keys: 10, whole: "get",
		grow: []string{"add", "add", "get"}, shrink: []string{"subtract", "subtract", "get"},
		make: func() func(stm.Tx, op) []int {
			c := NewCounter()
			return func(tx stm.Tx, o op) []int {
				switch o.name {
				case "add":
					c.Add(tx, int64(o.a))
				case "subtract":
					c.Add(tx, -int64(o.a))
				case "reset":
					c.Set(tx, int64(o.a))
				default:
					return []int{int(c.Get(tx))}
				}
				return nil
			}
		},
		step: func(s []int, o op) (next, result []int) {
			if s == nil {
				s = []int{0}
			}
			switch o.name {
			case "add":
				return []int{s[0] + o.a}, nil
			case "subtract":
				return []int{s[0] - o.a}, nil
			case "reset":
				return []int{o.a}, nil
			}
			return s, s
		},
	}
}
