package tables

// A Table as packages fmt and encoding/json see it. They give it no Tx, so it runs
// a transaction of its own.

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/stm"
)

// Format prints the committed rows as a slice, in the order of their keys.
func (t *Table[K, R]) Format(f fmt.State, verb rune) {
	fmt.Fprintf(f, fmt.FormatString(f, verb), t.committed())
}

// MarshalJSON encodes the committed rows as an array, in the order of their keys.
// They are read in a View of their own. It fails on a cycle, as [stm.Var.MarshalJSON] does.
func (t *Table[K, R]) MarshalJSON() ([]byte, error) { return stm.NewVar(t.committed()).MarshalJSON() }

// UnmarshalJSON puts the rows of an array, in one transaction. Other rows stay.
// After an error nothing has changed. If no block has used t, the transaction is
// on the default Runtime.
func (t *Table[K, R]) UnmarshalJSON(data []byte) error {
	var rows []R
	if err := json.Unmarshal(data, &rows); err != nil || rows == nil {
		return err
	}
	if t.key == nil {
		return errors.New("tables: cannot unmarshal into a Table that was not made by New")
	}
	putAll := func(tx stm.Tx) error {
		for _, row := range rows {
			if err := t.Put(tx, row); err != nil {
				return err
			}
		}
		return nil
	}
	if rt := t.runtime(); rt != nil {
		return rt.Run(txn.AsBlock(putAll), false, nil)
	}
	return stm.Atomically(putAll)
}

func (t *Table[K, R]) committed() []R {
	rows := []R{}
	if rt := t.runtime(); rt != nil {
		_ = rt.Run(txn.AsBlock(func(tx stm.Tx) error { // only the block could fail
			for _, row := range t.All(tx) {
				rows = append(rows, row)
			}
			return nil
		}), true, nil)
	}
	return rows
}
