package remote_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
)

func ExampleExtensible() {
	ctx := context.Background()
	c, err := remote.Dial(ctx, sharedAddress("mvtl"))
	if err != nil {
		panic(err)
	}
	defer func() { _ = c.Close() }()

	type Account struct {
		remote.Unknown // holds the fields that only newer programs know
		Balance        int
	}
	older := remote.Var[Account](c, "account", remote.WithCodec(remote.Extensible[Account]()))

	type NextAccount struct { // Account, in the next release
		remote.Unknown
		Balance int
		Owner   string
	}
	newer := remote.Var[NextAccount](c, "account", remote.WithCodec(remote.Extensible[NextAccount]()))

	fmt.Println(c.Atomically(ctx, func(tx stm.Tx) error {
		newer.Set(tx, NextAccount{Balance: 100, Owner: "Ada"})
		older.Update(tx, func(a Account) Account { a.Balance -= 30; return a })
		a := newer.Get(tx)
		tx.OnCommit(func() { fmt.Println(a.Owner, a.Balance) })
		return nil
	}))
	// Output:
	// Ada 70
	// <nil>
}

type (
	item struct {
		remote.Unknown
		Name string `json:"name"`
	}
	base struct {
		remote.Unknown
		ID int
	}
	cart struct {
		base
		Items []item
		Total struct{ Cents int }
	}
)

func TestUnknownFieldsGoWhereTheirStructGoes(t *testing.T) {
	f, codec := on(t, "mvtl"), remote.WithCodec(remote.Extensible[cart]())
	raw := func(key string) *stm.Var[[]byte] {
		return remote.Var[[]byte](f.Client, f.prefix+key, remote.WithCodec(remote.Raw()))
	}
	set(f, raw("from"), []byte(`{"ID":1, "Coupon":9007199254740993, "Items":[{"name":"a","size":1}, {"name":"b","size":2}], "Total":{"Cents":5}}`))
	f.do(func(tx stm.Tx) {
		c := remote.Var[cart](f.Client, f.prefix+"from", codec).Get(tx)
		c.Items = []item{{Name: "new"}, c.Items[1]}
		c.Items[1].Name = "renamed"
		remote.Var[cart](f.Client, f.prefix+"to", codec).Set(tx, c)
	})
	assert.Equal(t, `{"Coupon":9007199254740993,"ID":1,"Items":[{"name":"new"},{"name":"renamed","size":2}],"Total":{"Cents":5}}`, string(get(f, raw("to"))))
}

func TestExtensibleLosesNothingEither(t *testing.T) {
	codec := remote.Extensible[cart]()
	data, err := codec.Marshal(cart{base: base{ID: 1}})
	require.NoError(t, err)
	assert.Equal(t, `{"ID":1,"Items":null,"Total":{"Cents":0}}`, string(data), "the default codec's bytes")

	for stored, why := range map[string]string{
		`{"Total":{"Euros":1}}`: `unknown field "Euros", and struct { Cents int } does not embed remote.Unknown`,
		`{"ID":1,"Id":2}`:       `"Id" and "ID" differ only in case`,
		`{"ID":"1"}`:            "cannot unmarshal",
		`{} {}`:                 "after top-level value",
		`null`:                  "it is null",
	} {
		_, err := codec.Unmarshal([]byte(stored))
		assert.ErrorContains(t, err, why)
	}
	_, err = codec.Marshal(cart{Items: []item{{Name: "\xff"}}})
	assert.ErrorContains(t, err, "value.Items[0].Name would lose bytes")

	other, err := remote.Extensible[item]().Unmarshal([]byte(`{"ID":7}`))
	require.NoError(t, err)
	_, err = codec.Marshal(cart{base: base{other.Unknown, 1}})
	assert.ErrorContains(t, err, "would read back as", "another type's unknown field replaces no known one")
	assert.PanicsWithValue(t, "remote: Extensible of []int, in which no struct embeds remote.Unknown to keep the fields that it lacks",
		func() { remote.Extensible[[]int]() })
}
