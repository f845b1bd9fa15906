// Package money has the bank examples' one business rule. The in-process and
// the remote example both run it, unchanged.
package money

import (
	"errors"

	"github.com/mvtl/mvtl/stm"
)

// ErrDeclined is the error for an account that holds too little.
var ErrDeclined = errors.New("not enough money")

// Move moves money as one step of a transaction.
func Move(tx stm.Tx, from, to *stm.Var[int64], amount int64) error {
	balance := from.Get(tx)
	if balance < amount {
		return ErrDeclined
	}
	from.Set(tx, balance-amount)
	to.Set(tx, to.Get(tx)+amount)
	return nil
}
