package stm

// A Var as packages fmt and encoding/json see it.

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"sync"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/internal/engine/variable"
)

// MarshalJSON encodes the result of [Var.Load]. Each Var that it meets is a
// transaction of its own, so to encode several as of one instant, read them in
// a [View] and encode the values. It fails on a cycle, and on a chain of more
// than about a thousand Vars.
func (v *Var[T]) MarshalJSON() ([]byte, error) {
	if err := v.refuseRemote(); err != nil {
		return nil, err
	}
	// Package json does not notice a cycle that passes through a Marshaler.
	const deepest = 10_000
	if variable.Links(reflect.TypeFor[T]()) && runtime.Callers(deepest, make([]uintptr, 1)) > 0 {
		return nil, errCycle
	}
	value := v.Load()
	data, err := json.Marshal(&value)
	if errors.Is(err, errCycle) {
		return nil, errCycle // not wrapped once for each level
	}
	return data, err
}

var errCycle = errors.New("stm: Vars point to each other in a cycle, or are nested too deeply to encode")

// UnmarshalJSON decodes a new value, and passes it to [Var.Store].
func (v *Var[T]) UnmarshalJSON(data []byte) error {
	if err := v.refuseRemote(); err != nil {
		return err
	}
	var value T
	if err := json.Unmarshal(data, &value); err != nil {
		return err
	}
	v.Store(value)
	return nil
}

func (v *Var[T]) refuseRemote() error {
	if b := v.cell().Binding(); b != nil {
		return fmt.Errorf("stm: remote Var %s can be used only in its Client's Atomically or View", b)
	}
	return nil
}

// Format prints the result of [Var.Load], with the same verb and flags. A Var
// inside the value of another prints as its address if it could lead to a third,
// so that a cycle ends. A remote Var prints as its name.
//
// Package fmt calls Format only for a *Var that it can reach. It prints the
// internals of a Var that is a field of a struct, and the address of an
// unexported *Var.
func (v *Var[T]) Format(f fmt.State, verb rune) {
	switch {
	case v.cell().Binding() != nil:
		_, _ = fmt.Fprint(f, "remote Var ", v.cell().Binding())
	case variable.Links(reflect.TypeFor[T]()) && isPrinting():
		_, _ = fmt.Fprintf(f, "%p", v)
	default:
		printing(func() { _, _ = fmt.Fprintf(f, fmt.FormatString(f, verb), v.Load()) })
	}
}

// printing leaves a frame that isPrinting can find.
//
//go:noinline
func printing(f func()) { f() }

var printingFrame = sync.OnceValue(func() uintptr {
	var pc [1]uintptr
	printing(func() { runtime.Callers(2, pc[:]) })
	return pc[0]
})

func isPrinting() bool { return txn.HasFrame(printingFrame()) }
