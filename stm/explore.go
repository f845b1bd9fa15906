//go:build explore

package stm

import "github.com/mvtl/mvtl/internal/engine"

// EngineOf returns what is behind rt. It exists only for this module's
// interleaving explorer, under the build tag "explore".
func EngineOf(rt *Runtime) *engine.Runtime { return rt.core() }

// CellOf returns what is behind v. It exists only where [EngineOf] does.
func CellOf[T any](v *Var[T]) *engine.Cell { return &v.cell }
