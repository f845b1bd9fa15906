package engine

// Unwrap returns what is inside the types of package stm. That package sets
// it, so that its neighbours can reach what it does not export.
var Unwrap struct {
	Runtime func(runtime any) *Runtime // of an *stm.Runtime
	Cell    func(variable any) *Cell   // of an *stm.Var
	Handle  func(tx any) Handle        // of an stm.Tx
	Option  func(option any, to *Options)
}
