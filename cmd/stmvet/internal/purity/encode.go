package purity

import (
	"go/ast"
	"go/constant"
	"go/types"
	"reflect"
	"regexp"
	"slices"
)

var (
	printing = regexp.MustCompile(`^(fmt\.([FS]?[pP]rint|Append|Errorf)|log(/slog)?\.)`)
	encoding = regexp.MustCompile(`^encoding/json\.(Marshal|Encoder\.Encode)`)
	decoding = regexp.MustCompile(`^encoding/json\.(Unmarshal|Decoder\.Decode)`)
	opaque   = regexp.MustCompile(`%[pT]`) // verbs that call no method
)

// checkEncoding reports a call that prints, encodes or decodes a Var. The
// methods of Var that this calls are each a Load or a Store.
func (w *walker) checkEncoding(e *ast.CallExpr, args []place) {
	fn := w.callee(e)
	if fn == nil || !w.isStandard(fn.Pkg()) || slices.ContainsFunc(e.Args, func(arg ast.Expr) bool {
		c := w.info.Types[arg].Value
		return c != nil && c.Kind() == constant.String && opaque.MatchString(constant.StringVal(c))
	}) {
		return
	}
	name := fullName(fn)
	for _, arg := range args {
		switch {
		case printing.MatchString(name) && printsVar(arg.typ, 0),
			encoding.MatchString(name) && encodesVar(arg.typ, "MarshalJSON", 0):
			w.report(e, shortName(fn)+" of a Var", loads)
		case decoding.MatchString(name) && encodesVar(arg.typ, "UnmarshalJSON", 0) && len(w.load(arg).origins()) > 0:
			w.report(e, shortName(fn)+" into a Var", stores)
		}
	}
}

// printsVar reports whether fmt finds a Var in a value of type t.
func printsVar(t types.Type, depth int) bool {
	if t == nil || depth > maxDepth {
		return false
	}
	for _, name := range []string{"Format", "Error", "String"} {
		if has, ofVar := hasMethod(t, false, name); has {
			return ofVar
		}
	}
	if depth > 0 && is[*types.Pointer](t.Underlying()) {
		return false // it prints the address
	}
	return slices.ContainsFunc(exportedParts(t, ""), func(t types.Type) bool { return printsVar(t, depth+1) })
}

// encodesVar reports whether encoding/json finds a Var in a value of type t.
func encodesVar(t types.Type, method string, depth int) bool {
	if t == nil || depth > maxDepth {
		return false
	}
	if has, ofVar := hasMethod(t, true, method); has {
		return ofVar
	}
	return slices.ContainsFunc(exportedParts(t, "json"), func(t types.Type) bool { return encodesVar(t, method, depth+1) })
}

func hasMethod(t types.Type, addressable bool, name string) (has, ofVar bool) {
	obj, _, _ := types.LookupFieldOrMethod(t, addressable, nil, name)
	fn, has := obj.(*types.Func)
	return has, has && typeName(fn.Signature().Recv().Type()) == stmPath+".Var"
}

// exportedParts returns the element type of t, or the types of its exported
// fields, less those whose tag for the given key is "-".
func exportedParts(t types.Type, key string) []types.Type {
	var parts []types.Type
	switch t := t.Underlying().(type) {
	case *types.Chan:
	case interface{ Elem() types.Type }:
		parts = append(parts, t.Elem())
	case *types.Struct:
		for i := range t.NumFields() {
			if t.Field(i).Exported() && reflect.StructTag(t.Tag(i)).Get(key) != "-" {
				parts = append(parts, t.Field(i).Type())
			}
		}
	}
	return parts
}
