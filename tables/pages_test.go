package tables_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

func wouldBlock(op func(stm.Tx) error) bool {
	errReady := errors.New("ready")
	err := stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(
			func(tx stm.Tx) error { _ = op(tx); return errReady },
			func(stm.Tx) error { return nil },
		)
	})
	return err == nil
}

func TestTheRecipeForWouldBlockIsADryRun(t *testing.T) {
	users, _, _ := newUsers()
	take := func(tx stm.Tx) error {
		tx.Check(users.Delete(tx, 1))
		return nil
	}
	assert.True(t, wouldBlock(take))
	addThree(users)
	assert.False(t, wouldBlock(take))
	assert.False(t, wouldBlock(take), "the first call deleted the row")
}
