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
	// Findings holds one finding of each kind. It is empty for a function that
	// takes a Tx, whose findings are reported where they are.
	Findings []finding
	Writes   []argWrite
	Calls    []argCall
	Streams  []argStream
	Results  []*value
	Retries  bool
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

// An argStream is a read or write of an argument that may or may not be a file.
type argStream struct {
	Of   origin
	What string
}

// maxEntries limits each list of a summary.
const maxEntries = 32

// AFact marks summary as an analysis.Fact.
func (*summary) AFact() {}

func (c *checker) summarizeAll(files []*ast.File) {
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
	for _, fn := range funcs {
		if c.recursive {
			c.summaries[fn] = c.summarize(fn)
		}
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
	results := w.run(&frame{node: decl, sig: sig}, decl.Body, w.parameters(sig))
	if slices.ContainsFunc(results, func(x *value) bool { return x != nil }) {
		w.sum.Results = w.portableAll(results)
	}
	if !w.helper {
		c.publish(w.findings)
		return &w.sum
	}
	for _, f := range w.findings {
		if !slices.ContainsFunc(w.sum.Findings, func(g finding) bool { return g.Kind == f.Kind }) {
			w.sum.Findings = append(w.sum.Findings, f)
		}
	}
	return &w.sum
}

// forExport returns the summary of fn that other packages see. A dependency
// cannot be fixed or annotated, so it is trusted with its own locks and
// counters, and a method that returns its receiver's type is taken to return
// a changed copy, as those of persistent collections do.
func (c *checker) forExport(fn *types.Func) *summary {
	s := *c.summaries[fn]
	if m := c.pass.Module; m == nil || m.Version == "" {
		return &s
	}
	s.Findings = slices.DeleteFunc(slices.Clone(s.Findings), func(f finding) bool {
		return f.Kind == mutex || f.Kind == accumulation
	})
	sig := fn.Signature()
	if sig.Recv() != nil && sig.Results().Len() > 0 && typeName(sig.Results().At(0).Type()) == typeName(sig.Recv().Type()) {
		s.Writes, s.Results = nil, nil
	}
	return &s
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
	if w.muted || w.ignored[w.lineOf(at.Pos())] {
		return
	}
	if c.Value.holdsTx() {
		c.Value = nil // reported here, so not again in each caller
	}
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
	for _, write := range sum.Writes {
		c := write.Change
		w.write(s.at, "call of "+name, locate(write.To), change{actual(c.Value), actual(c.Key), c.Append})
	}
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
