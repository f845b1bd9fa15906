package remote_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

func TestMisuseIsNamed(t *testing.T) {
	f := on(t, "mvtl")
	x, local, foreign := f.number("x", 0).Named("ignored"), stm.NewVar(0), f.another().number("x", 0)
	var escaped stm.Tx
	f.do(func(tx stm.Tx) { escaped = tx })
	remotely := func(run func(context.Context, func(stm.Tx) error, ...stm.Option) error, block func(stm.Tx)) func() {
		return func() { _ = run(context.Background(), func(tx stm.Tx) error { block(tx); return nil }) }
	}
	for _, c := range []struct {
		want   string
		misuse func()
	}{
		{"in Load, which cannot report a network error", func() { x.Load() }},
		{"in Store, which cannot report a network error", func() { x.Store(1) }},
		{"in a local transaction", remotely(stm.AtomicallyContext, func(tx stm.Tx) { x.Get(tx) })},
		{"in a local transaction", remotely(stm.AtomicallyContext, func(tx stm.Tx) { x.Set(tx, 1) })},
		{"Delete in a local transaction", remotely(stm.AtomicallyContext, func(tx stm.Tx) { remote.Delete(tx, x) })},
		{"a local Var in a remote transaction", remotely(f.Atomically, func(tx stm.Tx) { x.Set(tx, 1); local.Get(tx) })},
		{"a local Var in a remote transaction", remotely(f.Atomically, func(tx stm.Tx) { local.Set(tx, 1) })},
		{"belongs to another Client", remotely(f.Atomically, func(tx stm.Tx) { foreign.Get(tx) })},
		{"Set in a View", remotely(f.View, func(tx stm.Tx) { x.Set(tx, 1) })},
		{"Set in a View", remotely(f.View, func(tx stm.Tx) { remote.Delete(tx, x) })},
		{"Tx used after its block ended", func() { x.Get(escaped) }},
		{"nothing could wake", remotely(f.Atomically, func(tx stm.Tx) { tx.Retry() })},
		{"holds int, and its codec is for []uint8", func() { remote.Var[int](f.Client, "k", remote.WithCodec(remote.Raw())) }},
	} {
		func() {
			defer func() { assert.Contains(t, fmt.Sprint(recover()), c.want) }()
			c.misuse()
		}()
	}
	assert.Zero(t, get(f, x)+local.Load())
	assert.NoError(t, stm.View(func(tx stm.Tx) error { remote.Prefetch(tx, local); return nil }))
}

func TestAPolicyIsAnErrorUnderOtherProtocols(t *testing.T) {
	for _, protocol := range []string{"gmu", "ram-dur", "graph"} {
		f := on(t, protocol)
		err := f.Atomically(f.ctx, func(stm.Tx) error { return errBlock }, stm.WithPolicy(policies.TO()))
		assert.ErrorContains(t, err, "policy TO needs protocol mvtl, and this cluster runs "+protocol)
	}
}

func TestDialSaysWhatIsWrong(t *testing.T) {
	_, err := remote.Dial(t.Context(), "nowhere")
	assert.ErrorContains(t, err, `"nowhere" is not a HOST:PORT`)
	address := testbed.FreeAddress()
	_, err = remote.Dial(t.Context(), address)
	assert.ErrorContains(t, err, address)
	assert.ErrorContains(t, err, "refused")
}

func roundTrip[T any](f *fixture, value T) (got T, err error) {
	v := remote.Var[T](f.Client, f.prefix+"v")
	if err := f.Atomically(f.ctx, func(tx stm.Tx) error { v.Set(tx, value); return nil }); err != nil {
		return got, err
	}
	return get(f, v), nil
}

func survives[T any](f *fixture, value T) {
	got, err := roundTrip(f, value)
	require.NoError(f.t, err)
	assert.Equal(f.t, value, got)
}

func TestJSONKeepsAValueOrRefusesIt(t *testing.T) {
	type point struct {
		X, Y  int64
		When  time.Time
		cache int `json:"-"`
	}
	type secretive struct{ Items []struct{ hidden int } }
	f := on(t, "mvtl")
	survives(f, point{X: math.MaxInt64, When: time.Unix(5, 0).UTC(), cache: 0})
	survives(f, map[string]*point{"a": nil})
	survives(f, (*point)(nil))
	survives(f, "\ufffd and \\ufffd and \\")
	survives(f, struct{}{})
	survives(f, []byte{0xff, 0})

	_, err := roundTrip(f, secretive{})
	assert.ErrorContains(t, err, "JSON would drop the field hidden")
	_, err = roundTrip(f, []string{"\xff"})
	assert.ErrorContains(t, err, "not UTF-8")
	_, err = roundTrip(f, map[string]any{"n": int64(1<<53 + 1)})
	assert.ErrorContains(t, err, `v" does not encode: in JSON, value["n"] is 9007199254740993, and would read back as 9.007199254740992e+15`)
	_, err = roundTrip(f, math.NaN())
	assert.ErrorContains(t, err, f.prefix+`v" does not encode`)
}

func TestAValueThatDoesNotDecodeNamesItsKey(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		key, other := f.prefix+"k", f.number("other", 0)
		for _, stored := range []string{`"text"`, `null`, `{"A":1,"B":2}`, `{"A":1} {}`, ``} {
			set(f, remote.Var[[]byte](f.Client, key, remote.WithCodec(remote.Raw())), []byte(stored))
			err := f.Atomically(f.ctx, func(tx stm.Tx) error {
				defer func() { _ = recover() }() // gains nothing
				other.Set(tx, 1)
				remote.Var[struct{ A int }](f.Client, key).Get(tx)
				return nil
			})
			assert.ErrorContains(t, err, fmt.Sprintf("the value of key %q does not decode as struct { A int }", key))
		}
		assert.Zero(t, get(f, other))
	})
}

func TestLimits(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		raw := func(key string) *stm.Var[[]byte] {
			return remote.Var[[]byte](f.Client, key, remote.WithCodec(remote.Raw()))
		}
		big := func(i int) *stm.Var[[]byte] { return raw(testbed.KeyIn(fmt.Sprint(f.prefix, i), 0, partitions)) }
		largest := bytes.Repeat([]byte{7}, wire.MaxValue)
		for want, block := range map[string]func(stm.Tx){
			"a key cannot be empty":    func(tx stm.Tx) { raw("").Get(tx) },
			"has 1025 bytes; the lim":  func(tx stm.Tx) { raw(strings.Repeat("k", wire.MaxKey+1)).Set(tx, nil) },
			"has 262145 bytes; the li": func(tx stm.Tx) { big(0).Set(tx, append(largest, 0)) },
			"the transaction is too large": func(tx stm.Tx) {
				for i := range 4 {
					big(i).Set(tx, largest)
				}
			},
		} {
			assert.ErrorContains(t, f.Atomically(f.ctx, func(tx stm.Tx) error { block(tx); return nil }), want)
		}

		// More than one reply can hold.
		set(f, raw((f.prefix + strings.Repeat("k", wire.MaxKey))[:wire.MaxKey]), nil)
		var all []*stm.Var[[]byte]
		for i := 0; i < 9; i += 3 {
			all = append(all, big(i), big(i+1), big(i+2))
			f.do(func(tx stm.Tx) {
				for _, v := range all[i:] {
					v.Set(tx, largest)
				}
			})
		}
		f.do(func(tx stm.Tx) {
			remote.Prefetch(tx, all...)
			for _, v := range all {
				assert.True(t, bytes.Equal(largest, v.Get(tx)))
			}
		})
	})
}

func TestATransactionOfThousandsOfKeys(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		vars := make([]*stm.Var[int], 2000)
		for i := range vars {
			vars[i] = remote.Var[int](f.Client, fmt.Sprint(f.prefix, i))
		}
		f.do(func(tx stm.Tx) {
			for _, v := range vars {
				v.Set(tx, 1)
			}
		})
		sum := 0
		f.do(func(tx stm.Tx) {
			remote.Prefetch(tx, vars...)
			sum = 0
			for _, v := range vars {
				sum += v.Get(tx)
			}
		})
		assert.Equal(t, len(vars), sum)
	})
}
