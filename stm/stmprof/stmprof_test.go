package stmprof_test

import (
	"bytes"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/pprof/profile"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
	"github.com/mvtl/mvtl/stm/stmprof"
)

func restock(rt *stm.Runtime, stock *stm.Var[int]) {
	_ = rt.Atomically(func(tx stm.Tx) error {
		stock.Set(tx, 100)
		return nil
	}, stm.WithName("restock"))
}

// sell conflicts exactly once, with restock.
func sell(rt *stm.Runtime, stock *stm.Var[int]) {
	first := true
	_ = rt.Atomically(func(tx stm.Tx) error {
		stock.Set(tx, stock.Get(tx)-1)
		if first {
			first = false
			restock(rt, stock)
		}
		return nil
	}, stm.WithName("sell"))
}

func parse(t *testing.T, rt *stm.Runtime) *profile.Profile {
	var buf bytes.Buffer
	require.NoError(t, stmprof.Write(&buf, rt))
	p, err := profile.Parse(&buf)
	require.NoError(t, err)
	return p
}

// totals sums a sample type by "variable frame < the program's nearest function".
func totals(p *profile.Profile, sampleType string) map[string]int64 {
	index, _ := p.SampleIndexByName(sampleType)
	sums := map[string]int64{}
	for _, s := range p.Sample {
		if s.Value[index] > 0 {
			caller := s.Location[1].Line[0].Function.Name
			_, caller, _ = strings.Cut(caller, "stmprof_test.")
			sums[s.Location[0].Line[0].Function.Name+" < "+caller] += s.Value[index]
		}
	}
	return sums
}

func TestProfileNamesTheVariableAndBothParties(t *testing.T) {
	rt, stock := stm.New(), stm.NewVar(100).Named("stock")
	require.Zero(t, rt.SetProfileRate(1))
	for range 5 {
		sell(rt, stock)
	}
	p := parse(t, rt)
	require.Equal(t, map[string]int64{"var stock < sell": 5}, totals(p, "aborts"))
	require.Equal(t, map[string]int64{"var stock < sell": 5}, totals(p, "writes"))

	first := true
	require.ErrorIs(t, rt.Atomically(func(tx stm.Tx) error {
		stock.Set(tx, stock.Get(tx))
		if first {
			first = false
			restock(rt, stock)
		}
		return nil
	}, stm.WithMaxAttempts(1)), stm.ErrConflict)
	restock(rt, stock)
	require.Equal(t, int64(1), totals(parse(t, rt), "writes")["var stock < restock"])

	for _, s := range p.Sample {
		if s.Value[0] > 0 {
			require.Equal(t, map[string][]string{
				"variable": {"stock"}, "transaction": {"sell"}, "policy": {"Adaptive"}, "cause": {"read"},
			}, s.Label)
		}
	}
}

func TestProfileShowsWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, stock := stm.New(), stm.NewVar(100).Named("stock")
		rt.SetProfileRate(1)
		require.NoError(t, rt.Atomically(func(tx stm.Tx) error {
			stock.Get(tx)
			go restock(rt, stock)
			synctest.Wait()
			return nil
		}, stm.WithPolicy(policies.Pessimistic())))
		synctest.Wait()
		require.Equal(t, map[string]int64{"var stock < restock": 1}, totals(parse(t, rt), "waits"))
	})
}

func TestSamplesAreScaledByTheRate(t *testing.T) {
	rt, stock := stm.New(), stm.NewVar(100).Named("stock")
	sell(rt, stock)
	require.Empty(t, parse(t, rt).Sample, "sampling is off by default")

	rt.SetProfileRate(4)
	for range 4000 {
		sell(rt, stock)
	}
	// The standard deviation is 110, so this is over nine of them.
	require.InDelta(t, 4000, totals(parse(t, rt), "aborts")["var stock < sell"], 1000)
	require.PanicsWithValue(t, "stm: SetProfileRate(-1): the rate cannot be negative", func() { rt.SetProfileRate(-1) })
}

func TestHandler(t *testing.T) {
	rt := stm.New()
	rt.SetProfileRate(1)
	sell(rt, stm.NewVar(1))
	response := httptest.NewRecorder()
	stmprof.Handler(rt).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
	p, err := profile.Parse(response.Body)
	require.NoError(t, err)
	require.Regexp(t, "^0x[0-9a-f]+$", p.Sample[0].Label["variable"][0], "an unnamed variable goes by its address")
}

type closedWriter struct{}

func (closedWriter) Write([]byte) (int, error) { return 0, os.ErrClosed }

func TestWriteReportsTheWritersError(t *testing.T) {
	require.True(t, errors.Is(stmprof.Write(closedWriter{}, stm.New()), os.ErrClosed))
}
