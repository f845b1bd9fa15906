package nested

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/mvtl/mvtl/stm"
)

func nothing(stm.Tx) error { return nil }

type account struct{ stm.Var[int] }

func nested[T any](ctx context.Context, tx stm.Tx, rt *stm.Runtime, v *stm.Var[T], a *account) {
	stm.Atomically(nothing)                                               // want `stm.Atomically starts a transaction inside another: pass the Tx down, or use tx.Try`
	stm.AtomicallyContext(ctx, nothing)                                   // want `stm.AtomicallyContext starts`
	stm.View(nothing)                                                     // want `stm.View starts`
	rt.ViewContext(ctx, nothing)                                          // want `stm.Runtime.ViewContext starts`
	stm.Watch(ctx, nothing)                                               // want `stm.Watch starts`
	stm.NewSnapshot().View(nothing)                                       // want `stm.Snapshot.View starts`
	stm.AtomicallyValue(ctx, func(stm.Tx) (int, error) { return 0, nil }) // want `stm.AtomicallyValue starts`
	x := v.Load()                                                         // want `stm.Var.Load reads outside the transaction around it: use Get\(tx\)`
	v.Store(x)                                                            // want `stm.Var.Store writes .* use Set\(tx, value\)`
	a.Load()                                                              // want `stm.Var.Load`
	(*stm.Var[T]).Load(v)                                                 // want `stm.Var.Load`
	run := rt.Atomically
	run(nothing) // want `stm.Runtime.Atomically starts`

	stm.NewVar(x).Set(tx, x)
	tx.Try(nothing)
	tx.OnCommit(func() { stm.Atomically(func(tx stm.Tx) error { v.Set(tx, x); return nil }) })
}

func methodValueFromOutside(v *stm.Var[int]) {
	load := v.Load
	stm.Atomically(func(tx stm.Tx) error {
		v.Set(tx, load()) // want `stm.Var.Load`
		return nil
	})
}

type record struct {
	Balance stm.Var[int]
	Owner   *stm.Var[string]
}

type hidden struct {
	balance *stm.Var[int]
	Skipped stm.Var[int] `json:"-"`
	Next    *hidden
}

type labelled struct{ Balance *stm.Var[int] }

func (labelled) String() string { return "labelled" }

func encoded(tx stm.Tx, v *stm.Var[int], r *record, h *hidden, a *account, data []byte) {
	v.MarshalJSON()            // want `stm.Var.MarshalJSON reads outside`
	v.UnmarshalJSON(data)      // want `stm.Var.UnmarshalJSON writes outside`
	fmt.Sprint(v)              // want `^fmt.Sprint of a Var reads outside`
	fmt.Errorf("%v", r)        // want `fmt.Errorf of a Var`
	fmt.Sprint(a)              // want `of a Var`
	json.Marshal([]*record{r}) // want `json.Marshal of a Var reads outside`
	json.Unmarshal(data, r)    // want `json.Unmarshal into a Var writes outside`

	fmt.Sprint(v.Get(tx), h, labelled{v})
	fmt.Sprintf("%p", v)
	json.Marshal(h)
	json.Unmarshal(data, new(record))
}

func timers() {
	timer := stm.NewTimer(time.Second)
	defer timer.Stop()
	stm.Atomically(func(tx stm.Tx) error {
		stm.NewTimer(time.Second) // want `stm.NewTimer .* make the timer before the block`
		timer.Stop()              // want `stm.Timer.Stop .* after the block`
		timer.Wait(tx)
		return nil
	})
}
