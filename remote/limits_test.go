package remote_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/stm"
)

func TestKeysRefusesAPrefixLongerThanAnyKey(t *testing.T) {
	f := on(t, "mvtl")
	var errs []error
	for _, err := range f.Keys(f.ctx, strings.Repeat("k", 5<<20)) {
		errs = append(errs, err)
	}
	if assert.Len(t, errs, 1) {
		assert.ErrorContains(t, errs[0], "the prefix has 5242880 bytes; the limit of a key is 1024")
	}
}

func TestAnAttemptHasTheSameTimeUnderEveryProtocol(t *testing.T) {
	const limit = 200 * time.Millisecond
	for _, name := range protocols.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f, _ := onOwn(t, node.Config{Protocol: name, Settings: protocol.Settings{TransactionTimeout: limit}})
			x, y := f.number("x", 0), f.number("y", 1)
			late := func(then func(stm.Tx)) func(stm.Tx) error {
				return func(tx stm.Tx) error {
					x.Get(tx)
					time.Sleep(limit + time.Millisecond)
					then(tx)
					return nil
				}
			}
			const want = "longer than the cluster's transaction_timeout of 200ms"
			assert.ErrorContains(t, f.Atomically(f.ctx, late(func(tx stm.Tx) { x.Set(tx, 1) })), want)
			assert.ErrorContains(t, f.View(f.ctx, late(func(tx stm.Tx) { y.Get(tx) })), want)
			assert.NoError(t, f.View(f.ctx, late(func(tx stm.Tx) { assert.Zero(t, x.Get(tx)) })), "it needs nothing more of the cluster")
		})
	}
}
