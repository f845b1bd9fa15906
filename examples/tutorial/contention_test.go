package main

import (
	"encoding/json"
	"expvar"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/google/pprof/profile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
	"github.com/mvtl/mvtl/stm/stmprof"
)

// publish runs once because registering a name twice panics.
var publish = sync.OnceFunc(func() {
	expvar.Publish("mvtl", expvar.Func(func() any { return stm.Default().Stats() }))

	stm.Default().SetProfileRate(100) // record one in 100 aborts and waits
	http.Handle("/debug/conflicts", stmprof.Handler(stm.Default()))
})

func serve(t *testing.T, path string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	http.DefaultServeMux.ServeHTTP(response, httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil))
	return response
}

func TestANamedTransactionIsPublished(t *testing.T) {
	publish()
	before := stm.Default().Stats().ByName["sell"].Commits

	stock := stm.NewVar(100).Named("stock")
	err := stm.Atomically(func(tx stm.Tx) error {
		stock.Set(tx, stock.Get(tx)-1)
		return nil
	}, stm.WithName("sell"))
	require.NoError(t, err)

	var vars struct{ Mvtl stm.Stats }
	require.NoError(t, json.NewDecoder(serve(t, "/debug/vars").Body).Decode(&vars))
	assert.Equal(t, before+1, vars.Mvtl.ByName["sell"].Commits)
	_, err = profile.Parse(serve(t, "/debug/conflicts").Body)
	assert.NoError(t, err)
}
