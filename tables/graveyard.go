package tables

import (
	"cmp"
	"runtime"
	"sync"
	"weak"

	"github.com/mvtl/mvtl/stm"
)

// A graveyard gives each deleted key one variable, its grave, for its last row.
// However often a key comes and goes, the feeds then keep one row for it. A grave
// lasts while a note points to it.
//
// Which variable a key has is no part of any transaction: a new grave is written
// before it is read.
type graveyard[K cmp.Ordered, R any] struct {
	// From a key to a weak pointer. It is allocated apart, or the cleanups that
	// refer to it would keep the journal alive, and so the graves.
	graves *sync.Map
}

func newGraveyard[K cmp.Ordered, R any]() graveyard[K, R] { return graveyard[K, R]{new(sync.Map)} }

func (g graveyard[K, R]) of(key K) *stm.Var[R] {
	var name any // NaN is not equal to itself, and goes under nil
	if !isNaN(key) {
		name = key
	}
	for {
		if old, ok := g.graves.Load(name); ok {
			if grave := old.(weak.Pointer[stm.Var[R]]).Value(); grave != nil {
				return grave
			}
			g.graves.CompareAndDelete(name, old)
		}
		grave := new(stm.Var[R])
		var pointer any = weak.Make(grave)
		if _, taken := g.graves.LoadOrStore(name, pointer); !taken {
			runtime.AddCleanup(grave, func(graves *sync.Map) { graves.CompareAndDelete(name, pointer) }, g.graves)
			return grave
		}
	}
}
