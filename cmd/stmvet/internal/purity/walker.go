package purity

import (
	"go/ast"
	"go/types"
	"maps"
	"slices"
)

// A walker follows one function, and the literals that it calls.
type walker struct {
	*checker
	state

	// roots holds the parameters, then the outer variables met so far.
	roots  []*types.Var
	params int
	locals map[*types.Var]bool
	scope  ast.Node // if set, the variables declared in it are local too

	frames    []*frame
	counters  []*types.Var // the indexes of the enclosing loops
	loops     int          // how many loops enclose this point
	budget    int          // how many more literals may be walked
	discarded ast.Expr     // the latest expression used as a statement
	muted     bool
	helper    bool // the function takes no Tx
	timed     bool // it has read a Timer
	guarded   bool // it has locked a mutex in a stored value
	asides    int  // how many paths have been set aside

	sum      summary
	findings []finding
}

// A state is what is known at one point of a function.
type state struct {
	vars    map[*types.Var]*value
	empty   []origin // tested, and found nil or of length zero
	dead    bool     // control cannot reach this point
	awaited []origin // volatile values that could have led elsewhere
	outputs
}

var unreachable = state{dead: true}

// A frame is a function body being walked.
type frame struct {
	node    ast.Node
	body    *ast.BlockStmt
	sig     *types.Signature
	blame   ast.Node // if set, findings in node are reported here
	results []*value
	exit    state
	targets []*target
}

func (c *checker) newWalker() *walker {
	const budget = 500
	return &walker{
		checker: c,
		state:   state{vars: map[*types.Var]*value{}},
		locals:  map[*types.Var]bool{},
		budget:  budget,
	}
}

func (s state) fork() state {
	vars := make(map[*types.Var]*value, len(s.vars))
	maps.Copy(vars, s.vars)
	s.vars, s.empty = vars, slices.Clip(s.empty)
	return s
}

// either returns the state where two paths meet.
func (w *walker) either(a, b state) state {
	if a.dead {
		return b.fork()
	}
	c := a.fork()
	if b.dead {
		return c
	}
	for _, vars := range []map[*types.Var]*value{a.vars, b.vars} {
		for v := range vars {
			if x, y := w.lookup(a, v), w.lookup(b, v); x != y {
				c.vars[v] = merge(x, y, a.empty, b.empty)
			}
		}
	}
	c.empty, c.awaited, c.outputs = common(a.empty, b.empty), common(a.awaited, b.awaited), meet(a.outputs, b.outputs)
	return c
}

func common(a, b []origin) []origin {
	return slices.DeleteFunc(slices.Clone(a), func(o origin) bool { return !slices.Contains(b, o) })
}

// isOuter reports whether v keeps its value from one attempt to the next.
func (w *walker) isOuter(v *types.Var) bool {
	return v != nil && !w.locals[v] && (w.scope == nil || !within(w.scope, v.Pos()))
}

func (w *walker) rootOf(v *types.Var) int {
	if i := slices.Index(w.roots, v); i >= 0 {
		return i
	}
	w.roots = append(w.roots, v)
	return len(w.roots) - 1
}

func (w *walker) lookup(s state, v *types.Var) *value {
	if x, ok := s.vars[v]; ok || !w.isOuter(v) {
		return x
	}
	return from(w.rootOf(v))
}

func (w *walker) declare(v *types.Var, x *value) {
	w.locals[v] = true
	w.vars[v] = x
}

// parameters makes the receiver and parameters of sig the first roots.
func (w *walker) parameters(sig *types.Signature) []place {
	w.roots = inputs(sig)
	w.params = len(w.roots)
	args := make([]place, w.params)
	for i := range args {
		args[i].base = from(i)
	}
	return args
}

// run walks a function body, and returns its results.
func (w *walker) run(f *frame, args []place) []*value {
	for i, v := range inputs(f.sig) {
		w.declare(v, w.load(argument(args, i)))
	}
	for v := range f.sig.Results().Variables() {
		w.declare(v, nil)
	}
	f.results, f.exit = make([]*value, f.sig.Results().Len()), unreachable
	w.frames = append(w.frames, f)
	w.stmts(f.body.List)
	w.frames = w.frames[:len(w.frames)-1]
	w.state = w.either(w.state, f.exit)
	return f.results
}

// inline walks a call of lit.
func (w *walker) inline(at ast.Node, lit *ast.FuncLit, args []place) []*value {
	if w.muted || w.budget == 0 || slices.ContainsFunc(w.frames, func(f *frame) bool { return f.node == lit }) {
		return nil
	}
	w.budget--
	f := &frame{node: lit, body: lit.Body, sig: signatureOf(w.info.TypeOf(lit))}
	inside := slices.ContainsFunc(w.frames, func(f *frame) bool { return within(f.node, lit.Pos()) })
	if !inside && !takesTx(f.sig) {
		f.blame = at
	}
	w.walked[lit] = w.walked[lit] || !w.helper
	return w.run(f, args)
}

// perhaps runs f on a path that may not be taken. Like the body of a loop, it is
// trusted to assign its outputs.
func (w *walker) perhaps(f func()) {
	before := w.fork()
	f()
	if !w.dead {
		before.always, before.sometimes = w.always, w.sometimes
	}
	w.state = w.either(before, w.state)
}

// peek evaluates e without a finding or a change of state.
func (w *walker) peek(e ast.Expr) *value {
	before, muted := w.state, w.muted
	w.state, w.muted = w.fork(), true
	x := w.eval(e)
	w.state, w.muted = before, muted
	return x
}
