package purity

import "go/types"

// memoryRules describes the standard functions that change, copy or pass on
// the memory of their arguments.
func memoryRules() []rule {
	return []rule{
		on(rearranges(0),
			"sort.(Ints|Strings|Float64s|Slice|SliceStable|*Slice.(Sort|Swap))",
			"slices.(Sort|SortFunc|SortStableFunc|Reverse|Compact*|Delete*|Replace)", "maps.(Insert|DeleteFunc)",
			"container/list.List.(Remove|Move*)", "net/(http.Header|url.Values).(Set|Del)",
			"math/big.(Int|Rat|Float).(Abs|And*|Div*|Exp|Lsh|Mod*|Neg|Not|Or|Quo*|Rem|Rsh|Sqrt|Xor)"),
		on(shares, "sync/atomic.(*.)?(Store|Swap|CompareAndSwap|And|Or)*",
			"sync.Map.(*Store|*Swap|*Delete|Clear)", "expvar.*.(Add*|Set|Delete|Init)"),
		on(rearranges(1), "encoding/(json|xml).Unmarshal", "encoding/binary.*.PutUint*"),
		on(resets,
			"(bytes.Buffer|strings.Builder|hash.Hash).(Reset|Truncate)", "container/list.List.Init", "math/big.(Int|Rat|Float).Set*"),
		on(grows, "(bytes.Buffer|strings.Builder).(Write*|ReadFrom)", "container/list.List.(Push*|Insert*)",
			"net/(http.Header|url.Values).Add"),
		on(counts, "sync/atomic.(*.Add|Add*)"),
		on(computes, "math/big.(Int|Rat|Float).(Add|Sub|Mul)"),
		on(callsMethods("Swap"), "sort.(Sort|Stable)", "container/heap.(Init|Fix)"),
		on(callsMethods("Swap", "Push"), "container/heap.Push"),
		on(callsMethods("Swap", "Pop"), "container/heap.(Pop|Remove)"),
		on(inserts, "slices.(Insert|AppendSeq)"),
		on(copiesInto, "maps.Copy"),
		on(clips, "slices.Clip"),
		on(passes(func(x *value) *value { return x }), "slices.Grow"),
		on(passes((*value).shallowCopy),
			"(slices|maps).(Clone|Collect|Values)", "maps.All", "slices.Sorted*", "slices.Repeat"),
		on(passes(func(x *value) *value { return holder(x.at(elem)) }), "slices.(All|Backward)"),
		on(passes(func(x *value) *value { return holder(x.at(mapKey)) }), "maps.Keys"),
		on(passes(func(x *value) *value { return holder(x.at(elem, elem)) }), "slices.Concat"),
		on(passes(func(x *value) *value { return x.at(elem) }), "slices.(Min|Max)Func", "cmp.Or"),
		on(combines, "errors.Join", "fmt.Sprint*", "math.(Max|Min)", "time.Time.Add*"),
		on(carries, "context.WithValue"),
	}
}

func rearranges(arg int) model {
	return func(w *walker, s site) *value {
		w.rearrange(s.at, shortName(s.fn), s.arg(arg))
		callsBack(w, s)
		return w.load(s.arg(arg))
	}
}

func resets(w *walker, s site) *value {
	w.write(s.at, shortName(s.fn), s.arg(0).extend(elem), change{Replaces: true})
	return w.load(s.arg(0))
}

func grows(w *walker, s site) *value {
	w.grow(s.at, shortName(s.fn), s.arg(0))
	return nil
}

// counts models an atomic add. If its result is used, it hands out unique
// numbers, and a rerun only leaves a gap.
func counts(w *walker, s site) *value {
	if s.at == w.discarded {
		return shares(w, s)
	}
	w.write(s.at, shortName(s.fn), place{base: w.load(s.arg(0))}.extend(elem), change{Synced: true})
	return nil
}

// shares models a write to something that exists to be shared by goroutines.
func shares(w *walker, s site) *value {
	c := change{Value: w.load(s.arg(len(s.args) - 1)), Synced: true, Published: true}
	w.write(s.at, shortName(s.fn), place{base: w.load(s.arg(0))}.extend(elem), c)
	return nil
}

// computes models z.Add(x, y).
func computes(w *walker, s site) *value {
	result := derived(w.load(s.arg(1)).at(elem), w.load(s.arg(2)).at(elem))
	w.write(s.at, shortName(s.fn), s.arg(0).extend(elem), change{Value: result})
	return w.load(s.arg(0))
}

// callsMethods models a function that works through its argument's methods.
func callsMethods(names ...string) model {
	return func(w *walker, s site) *value {
		p := s.arg(0)
		if p.typ == nil || types.IsInterface(p.typ) {
			w.rearrange(s.at, shortName(s.fn), p)
			return nil
		}
		var result *value
		for _, name := range names {
			obj, indexes, _ := types.LookupFieldOrMethod(p.typ, true, nil, name)
			fn, ok := obj.(*types.Func)
			if !ok {
				continue
			}
			method := w.method(p, fn, indexes)
			if name != "Swap" {
				result = first(w.invoke(s.at, method, s.args[1:]))
				continue
			}
			// Sorting twice does no harm, though swapping twice would.
			recv := *method.funcs[0].recv
			for _, write := range w.swapWrites(fn) {
				target := recv.extend(write.steps()...)
				w.write(s.at, shortName(s.fn), place{base: w.load(target.extend(address))}.extend(elem), change{})
			}
		}
		return result
	}
}

// swapWrites returns the parts of its receiver that a Swap method changes.
func (w *walker) swapWrites(swap *types.Func) []origin {
	if w.isStandard(swap.Pkg()) {
		return []origin{origin{}.extend(elem)}
	}
	var changed []origin
	for _, write := range w.summaryOf(swap.Origin()).Writes {
		changed = append(changed, write.To)
	}
	return changed
}

func inserts(w *walker, s site) *value {
	return w.appendTo(s.at, shortName(s.fn), s.arg(0), w.load(s.arg(len(s.args)-1)).at(elem))
}

func copiesInto(w *walker, s site) *value {
	source := w.load(s.arg(1))
	w.write(s.at, shortName(s.fn), s.arg(0).extend("[]"), change{Value: source.at(elem), Key: source.at(mapKey)})
	return nil
}

func clips(w *walker, s site) *value {
	clipped := w.load(s.arg(0)).own()
	clipped.Full = true
	return clipped
}

// passes models a function whose result is f of its first argument.
func passes(f func(*value) *value) model {
	return func(w *walker, s site) *value {
		x := w.iterate(s.at, w.load(s.arg(0)))
		s.args = append([]place{{}}, s.args[min(1, len(s.args)):]...)
		callsBack(w, s)
		return f(x)
	}
}

// combines models a function whose result depends on all its arguments, as a
// sum does.
func combines(w *walker, s site) *value {
	var result *value
	for i, arg := range s.args {
		if s.fn.Signature().Variadic() && i == len(s.args)-1 {
			arg = arg.extend(elem)
		}
		result = derived(result, w.load(arg))
	}
	return result
}

func carries(w *walker, s site) *value { return holder(w.load(s.arg(2))) }
