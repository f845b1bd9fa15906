package tables

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func TestATablePrintsAndEncodesItsRows(t *testing.T) {
	w := newWorld(t)
	check := func(rows []item) {
		t.Helper()
		assert.Equal(t, fmt.Sprintf("%v %+v", rows, rows), fmt.Sprintf("%v %+v", w.Table, w.Table))
		want, _ := json.Marshal(rows)
		got, err := json.Marshal(w.Table)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	check([]item{}) // and the table is not given to the default Runtime
	w.do(w.put(plain(2, 0), plain(1, 5)))
	rows := []item{plain(1, 5), plain(2, 0)}
	check(rows)

	assert.ErrorIs(t, json.Unmarshal([]byte(`[{"ID": 3}, {"ID": 4}]`), w.Table), ErrDuplicate)
	assert.Error(t, json.Unmarshal([]byte(`{"ID": 3}`), w.Table))
	assert.NoError(t, json.Unmarshal([]byte(`null`), w.Table))
	check(rows)
	require.NoError(t, json.Unmarshal([]byte(`[{"ID": 3, "Group": 5}]`), w.Table))
	check(append(rows, item{ID: 3, Group: 5}))
	w.view(func(tx stm.Tx) { assert.Equal(t, []int{1, 3}, keysOf(w.group.Find(tx, 5))) })

	assert.ErrorContains(t, json.Unmarshal([]byte(`[]`), new(Table[int, item])), "not made by New")
}

func TestEncodingACycleIsAnError(t *testing.T) {
	type row struct{ In any }
	table := New(func(row) int { return 0 })
	newWorld(t).do(func(tx stm.Tx) { require.NoError(t, table.Put(tx, row{table})) })
	_, err := json.Marshal(table)
	assert.ErrorContains(t, err, "cycle")
}
