package stm_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func TestAVarEncodesAsItsValue(t *testing.T) {
	type account struct {
		Balance stm.Var[int]
		Owners  *stm.Var[[]string]
	}
	in := &account{Owners: stm.NewVar([]string{"a", "b"})}
	set(stm.New(), &in.Balance, 7)
	data, err := json.Marshal(in)
	require.NoError(t, err)
	require.JSONEq(t, `{"Balance": 7, "Owners": ["a", "b"]}`, string(data))

	var out account
	require.NoError(t, json.Unmarshal(data, &out))
	require.Equal(t, 7, out.Balance.Load())
	require.Equal(t, []string{"a", "b"}, out.Owners.Load())

	require.Error(t, json.Unmarshal([]byte(`{"Balance": "x"}`), &out))
	require.Equal(t, 7, out.Balance.Load())
	_, err = json.Marshal(stm.NewVar(func() {}))
	require.ErrorContains(t, err, "unsupported type")
}

func TestAVarPrintsAsItsValue(t *testing.T) {
	type point struct{ X, Y int }
	require.Equal(t, "7 {X:1 Y:2} 002.5 \"a\" [1 2] <nil>", fmt.Sprintf("%v %+v %05.1f %q %v %v",
		stm.NewVar(7), stm.NewVar(point{1, 2}), stm.NewVar(2.5), stm.NewVar("a"),
		stm.NewVar([]*stm.Var[int]{stm.NewVar(1), stm.NewVar(2)}), (*stm.Var[int])(nil)))
}

func TestACycleOfVarsEnds(t *testing.T) {
	type ring struct{ Next, Prev *stm.Var[*ring] }
	v := stm.NewVar[*ring](nil)
	v.Store(&ring{v, v})
	require.Equal(t, fmt.Sprintf("&{%p %p}", v, v), fmt.Sprint(v))
	_, err := json.Marshal(v)
	require.ErrorContains(t, err, "cycle")
	require.Less(t, len(err.Error()), 300)
}
