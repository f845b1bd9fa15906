package stm

import "github.com/mvtl/mvtl/internal/engine"

func init() {
	type variable interface{ core() *engine.Cell }
	engine.Unwrap.Runtime = func(rt any) *engine.Runtime { return rt.(*Runtime).core() }
	engine.Unwrap.Cell = func(v any) *engine.Cell { return v.(variable).core() }
	engine.Unwrap.Handle = func(tx any) engine.Handle { return tx.(Tx).handle }
	engine.Unwrap.Option = func(o any, to *engine.Options) { o.(*Option).apply(to) }
}

func (v *Var[T]) core() *engine.Cell { return &v.cell }
