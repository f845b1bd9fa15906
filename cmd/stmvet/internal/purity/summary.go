package purity

import (
	"go/ast"
	"go/types"
	"reflect"
	"slices"
)

// A summary is what a call of a function means to its caller. In its origins,
// a root from zero up is an argument, the receiver first.
type summary struct {
	// Findings holds one finding of each kind, to report at the call. For a
	// function that takes a Tx, most are reported where they are instead.
	Findings []finding
	Writes   []argWrite
	Calls    []argCall
	Blocks   []argBlock
	Streams  []argUse // reads and writes of what may be a file
	Effects  []argUse // calls for their effect
	Handed   []origin // what goes to another goroutine
	Results  []*value
	Retries  bool
	Locks    bool

	// These stay within the package.
	callees []*types.Func
	effects []finding // the mistakes of a function that takes a Tx, if it reruns
}

func (s *summary) add(findings ...finding) {
	for _, f := range findings {
		if !slices.ContainsFunc(s.Findings, func(g finding) bool { return g.Kind == f.Kind }) {
			s.Findings = append(s.Findings, f)
		}
	}
}

// An argWrite is a change to memory that an argument leads to.
type argWrite struct {
	To     origin
	Change change
}

// An argCall is a call of a function that came in an argument.
type argCall struct {
	Callee origin
	Args   []*value
}

// An argUse is a use of an argument that only the caller can judge.
type argUse struct {
	Of   origin
	What string
}

// maxEntries limits each list of a summary.
const maxEntries = 32

// AFact marks summary as an analysis.Fact.
func (*summary) AFact() {}

func (c *checker) summarizeAll(files []*ast.File) []*types.Func {
	var funcs []*types.Func
	for _, f := range files {
		for _, decl := range f.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok && decl.Body != nil {
				if fn, ok := c.info.Defs[decl.Name].(*types.Func); ok {
					c.decls[fn] = decl
					funcs = append(funcs, fn)
				}
			}
		}
	}
	for _, fn := range funcs {
		c.summaryOf(fn)
	}
	if c.recursive {
		for _, fn := range funcs {
			c.summaries[fn] = c.summarize(fn)
		}
	}
	return funcs
}

func (c *checker) export(funcs []*types.Func) {
	for _, fn := range funcs {
		if s := c.forExport(fn); fn.Exported() && !reflect.ValueOf(*s).IsZero() {
			c.pass.ExportObjectFact(fn, s)
		}
	}
}

func (c *checker) summaryOf(fn *types.Func) *summary {
	s, ok := c.summaries[fn]
	switch {
	case ok && s == nil:
		c.recursive = true
		return &summary{}
	case ok:
		return s
	case c.decls[fn] == nil:
		s = &summary{}
		c.pass.ImportObjectFact(fn, s)
	default:
		c.summaries[fn] = nil
		s = c.summarize(fn)
	}
	c.summaries[fn] = s
	return s
}

func (c *checker) summarize(fn *types.Func) *summary {
	decl, sig := c.decls[fn], fn.Signature()
	w := c.newWalker()
	w.helper = !takesTx(sig)
	results := w.run(&frame{node: decl, body: decl.Body, sig: sig}, w.parameters(sig))
	if slices.ContainsFunc(results, func(x *value) bool { return x != nil }) {
		w.sum.Results = w.portableAll(results)
	}
	for i, write := range w.sum.Writes {
		w.sum.Writes[i].Change.Sometimes = covered(write.To, w.stale())
	}
	for _, f := range w.finish() {
		switch needs := f.Kind.needs(); {
		case f.Kind == mutation, needs == 0 && !w.helper:
			c.publish([]finding{f}, 0)
		case needs == reruns && !w.helper:
			w.sum.effects = append(w.sum.effects, f)
		default:
			w.sum.add(f)
		}
	}
	return &w.sum
}

// forExport returns the summary of fn that other packages see.
func (c *checker) forExport(fn *types.Func) *summary {
	s := *c.summaries[fn]
	s.callees, s.effects = nil, nil
	if c.isDependency() {
		s.trust(fn)
	}
	return &s
}

// trust adjusts the summary of a function in a dependency. That cannot be fixed
// or annotated, so it is trusted with its own locks, counters and hooks. A method
// that returns its receiver's type is taken to return a changed copy, as those of
// persistent collections do.
func (s *summary) trust(fn *types.Func) {
	sig := fn.Signature()
	s.Effects = nil
	s.Findings = slices.DeleteFunc(slices.Clone(s.Findings), func(f finding) bool {
		return f.Kind == mutex || f.Kind == accumulation || f.Kind == sideEffect
	})
	if isLogging(fn) {
		*s = summary{Findings: []finding{doesIO.in("logging")}}
	}
	if sig.Results().Len() == 0 {
		return
	}
	// It is called for its result, so an atomic write is likely to fill a cache.
	s.Writes = slices.Clone(s.Writes)
	for i := range s.Writes {
		s.Writes[i].Change.Published = false
	}
	if sig.Recv() == nil {
		return
	}
	switch result := sig.Results().At(0).Type(); {
	case typeName(result) == typeName(sig.Recv().Type()):
		s.Writes, s.Results = nil, nil
	case isService(result) && !copyingVerb.MatchString(fn.Name()):
		s.Writes, s.Results = nil, []*value{from(0).child(service)}
	}
}

func (w *walker) isParam(o origin) bool { return 0 <= o.Root && o.Root < w.params }

// portable returns x without what only this walk understands.
func (w *walker) portable(x *value) *value {
	return x.substitute(func(o origin) *value {
		if o.Root >= w.params {
			return nil
		}
		return &value{Origins: []origin{o}}
	})
}

func (w *walker) portableAll(values []*value) []*value {
	out := make([]*value, len(values))
	for i, x := range values {
		out[i] = w.portable(x).own() // gob cannot encode a nil element
	}
	return out
}

func note[T any](list []T, entry T) []T {
	if len(list) == maxEntries || slices.ContainsFunc(list, func(e T) bool { return reflect.DeepEqual(e, entry) }) {
		return list
	}
	return append(list, entry)
}

func (w *walker) noteWrite(at ast.Node, to origin, c change) {
	if w.silenced(at) {
		return
	}
	if c.Value.holdsTx() {
		c.Value = nil // reported here, so not again in each caller
	}
	c.Synced = c.Synced || w.sum.Locks
	c.Value, c.Key = w.portable(c.Value), w.portable(c.Key)
	w.sum.Writes = note(w.sum.Writes, argWrite{to, c})
}

func (w *walker) noteCall(callee *value, args []place) {
	for _, o := range callee.origins() {
		if !w.isParam(o) {
			continue
		}
		values := make([]*value, len(args))
		for i, arg := range args {
			values[i] = w.load(arg)
		}
		w.sum.Calls = note(w.sum.Calls, argCall{o, w.portableAll(values)})
	}
}

// replay applies the summary of a function to a call of it.
func (w *walker) replay(s site, sum *summary) []*value {
	name := shortName(s.fn)
	if s.fn.Pkg() == w.pass.Pkg {
		name = s.fn.Name()
	}
	locate := func(o origin) place { return s.arg(o.Root).extend(o.steps()...) }
	actual := func(x *value) *value {
		return x.substitute(func(o origin) *value {
			if o.Root < 0 {
				return &value{Origins: []origin{o}}
			}
			return w.load(locate(o))
		})
	}
	w.sum.Retries = w.sum.Retries || sum.Retries
	for _, f := range sum.Findings {
		f.Via = append([]string{name}, f.Via...)
		w.record(s.at, f)
	}
	for _, stream := range sum.Streams {
		w.stream(s.at, stream.What, locate(stream.Of), name)
	}
	for _, effect := range sum.Effects {
		w.effect(s.at, effect.What, locate(effect.Of), name)
	}
	for _, o := range sum.Handed {
		w.handOver(s.at, name, w.load(locate(o)))
	}
	for _, write := range sum.Writes {
		c := write.Change
		c.Value, c.Key = actual(c.Value), actual(c.Key)
		c.foreign = c.foreign || s.fn.Pkg() != w.pass.Pkg && !takesTx(s.fn.Type())
		w.write(s.at, "call of "+name, locate(write.To), c)
	}
	w.sum.Locks = w.sum.Locks || sum.Locks
	w.start(s, sum.Blocks)
	for _, call := range sum.Calls {
		args := make([]place, len(call.Args))
		for i, x := range call.Args {
			args[i].base = actual(x)
		}
		w.perhaps(func() { w.invoke(s.at, w.load(locate(call.Callee)), args) })
	}
	results := make([]*value, len(sum.Results))
	for i, x := range sum.Results {
		results[i] = actual(x)
	}
	return results
}
