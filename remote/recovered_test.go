package remote_test

// A block that recovers from a panic in its own policy or codec.

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
)

func swallow(f func()) {
	defer func() { _ = recover() }()
	f()
}

// A fused policy panics at the question about locks that brings its fuse to zero.
type fused struct {
	policies.Policy
	fuse *int
}

func (p fused) burn() {
	if *p.fuse--; *p.fuse == 0 {
		panic(errBlock)
	}
}

func (p fused) ReadLocks(a policies.Attempt) policies.Read {
	p.burn()
	return p.Policy.ReadLocks(a)
}

func (p fused) WriteLocks(a policies.Attempt) policies.Write {
	p.burn()
	return p.Policy.WriteLocks(a)
}

func TestNothingCommitsAfterAPolicyHasPanicked(t *testing.T) {
	f := on(t, "mvtl")
	x, y, q := f.number("x", 0), f.number("y", 1), f.queue()
	for name, c := range map[string]struct {
		fuse  int
		block func(stm.Tx)
	}{
		"a read that is repeated": {2, func(tx stm.Tx) {
			x.Set(tx, 1)
			swallow(func() { y.Get(tx) })
			swallow(func() { y.Get(tx) })
		}},
		"between the writes of a push": {3, func(tx stm.Tx) { swallow(func() { q.Push(tx, 1) }) }},
	} {
		err := f.Atomically(f.ctx, func(tx stm.Tx) error {
			tx.OnCommit(func() { t.Error("the hook ran after", name) })
			c.block(tx)
			return nil
		}, stm.WithPolicy(fused{policies.Pessimistic(), &c.fuse}))
		assert.ErrorContains(t, err, "policy", name)
	}
	assert.Zero(t, get(f, x))
	assert.Empty(t, f.records())

	fuse := 1
	assert.PanicsWithValue(t, errBlock, func() {
		f.do(func(tx stm.Tx) { x.Get(tx) }, stm.WithPolicy(fused{policies.Pessimistic(), &fuse}))
	})
}

// A touchy codec panics on reading an empty value.
type touchy struct{ remote.Codec[[]byte] }

func (c touchy) Unmarshal(data []byte) ([]byte, error) {
	if len(data) == 0 {
		panic(errBlock)
	}
	return c.Codec.Unmarshal(data)
}

func TestACodecThatPanicsInADrainLeavesTheQueueWhole(t *testing.T) {
	f := on(t, "mvtl")
	q := remote.NewQueue[[]byte](f.Client, f.prefix, remote.WithCodec[[]byte](touchy{remote.Raw()}))
	for _, value := range []string{"first", ""} {
		f.do(func(tx stm.Tx) { q.Push(tx, []byte(value)) })
	}
	f.do(func(tx stm.Tx) { swallow(func() { q.Drain(tx) }) })
	f.do(func(tx stm.Tx) { q.Push(tx, []byte("later")) })
	var front []byte
	f.do(func(tx stm.Tx) { front, _ = q.TryPop(tx) })
	assert.Equal(t, "later", string(front))
}
