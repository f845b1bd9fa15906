package main

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"

	"github.com/google/pprof/profile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/stm"
)

// call sends a request such as "GET /seats" straight to a handler.
func call(handler http.Handler, request string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(request, " ")
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, httptest.NewRequest(method, target, nil))
	return response
}

func TestRequests(t *testing.T) {
	handler := routes(newHall("AB", 2))
	for _, step := range []struct {
		request string
		status  int
		body    string
	}{
		{"GET /seats", 200, `{"free":["A1","A2","B1","B2"],"bookings":{}}`},
		{"PUT /bookings/x?seats=a1,+A2", 200, `{"free":["B1","B2"],"bookings":{"x":["A1","A2"]}}`},
		{"PUT /bookings/x?seats=B1", 409, "x has a booking already"},
		{"PUT /bookings/y?seats=B1&seats=A2", 409, "seat A2 is taken"},
		{"PUT /bookings/y?seats=A1&wait=1ms", 409, "seat A1 is taken"},
		{"PUT /bookings/y", 400, "name the seats"},
		{"PUT /bookings/y?seats=%zz", 400, "invalid URL escape"},
		{"PUT /bookings/y?seats=B1,B1", 400, "seat B1 is listed twice"},
		{"PUT /bookings/y?seats=B1&wait=5", 400, `wait is "5"; it must be from 0s to 1m0s`},
		{"PUT /bookings/y?seats=B1&wait=-1s", 400, `wait is "-1s"`},
		{"PUT /bookings/y?seats=B1&wait=1h", 400, `wait is "1h"`},
		{"PUT /bookings/y?seats=Z9", 404, `there is no seat "Z9"`},
		{"DELETE /bookings/y", 404, "y has no booking"},
		{"DELETE /rows/Z", 404, `there is no row "Z"`},
		{"DELETE /rows/a", 200, `{"free":[],"bookings":{"x":["B1","B2"]}}`},
		{"PUT /bookings/y?seats=A1", 409, "row A is closed"},
		{"DELETE /rows/B", 409, "no seat is left for x"},
		{"DELETE /bookings/x", 200, `{"free":["B1","B2"],"bookings":{}}`},
	} {
		response := call(handler, step.request)
		assert.Equal(t, step.status, response.Code, step.request)
		assert.Contains(t, response.Body.String(), step.body, step.request)
	}
}

func TestStatisticsAreLive(t *testing.T) {
	handler := routes(newHall("A", 1))
	reserved := func() uint64 {
		var vars struct{ MVTL stm.Stats }
		require.NoError(t, json.NewDecoder(call(handler, "GET /debug/vars").Body).Decode(&vars))
		return vars.MVTL.ByName["reserve"].Commits
	}
	before := reserved()
	call(handler, "PUT /bookings/x?seats=A1")
	assert.Equal(t, before+1, reserved())
}

func TestProfileNamesTheContendedSeat(t *testing.T) {
	h := newHall("Q", 1)
	contended := h.seats[0].guest

	// Yielding between the read and the write lets two blocks collide on any
	// number of cores.
	for before := rt.Stats().Aborts; rt.Stats().Aborts == before; {
		var g errgroup.Group
		for range 2 {
			g.Go(func() error {
				return rt.Atomically(func(tx stm.Tx) error {
					guest := contended.Get(tx)
					runtime.Gosched()
					contended.Set(tx, guest)
					return nil
				})
			})
		}
		require.NoError(t, g.Wait())
	}

	p, err := profile.Parse(call(routes(h), "GET /debug/conflicts").Body)
	require.NoError(t, err)
	assert.Contains(t, p.String(), "seat Q1")
}

func TestTraceIsServed(t *testing.T) {
	response := call(routes(newHall("A", 1)), "GET /debug/pprof/trace?seconds=0.001")
	require.Equal(t, http.StatusOK, response.Code)
	assert.Regexp(t, `^go 1\.\d+ trace`, response.Body.String())
}

func TestServeOnLoopbackAndStopDuringAWait(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	announced, out := io.Pipe()
	var g errgroup.Group
	g.Go(func() error {
		err := serve(ctx, 0, out)
		out.CloseWithError(err)
		return err
	})
	line, err := bufio.NewReader(announced).ReadString('\n')
	require.NoError(t, err)
	url := strings.TrimSpace(strings.TrimPrefix(line, "listening on "))
	require.Regexp(t, `^http://127\.0\.0\.1:\d+$`, url)

	put := func(path, form string) int {
		request, err := http.NewRequest(http.MethodPut, url+path, strings.NewReader(form))
		if !assert.NoError(t, err) {
			return 0
		}
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		request.Close = true
		response, err := http.DefaultClient.Do(request)
		if !assert.NoError(t, err) {
			return 0
		}
		assert.NoError(t, response.Body.Close())
		return response.StatusCode
	}
	require.Equal(t, http.StatusOK, put("/bookings/x", "seats=A1"))

	// A goroutine that waits on the network cannot be in a synctest bubble, so
	// the statistics tell when the second request has begun to wait.
	before := rt.Stats().Retries
	waiter := make(chan int, 1)
	go func() { waiter <- put("/bookings/y", "seats=A1&wait=1m") }()
	for rt.Stats().Retries == before && len(waiter) == 0 {
		runtime.Gosched()
	}
	stop()
	assert.Equal(t, http.StatusServiceUnavailable, <-waiter)
	assert.NoError(t, g.Wait())
}

func TestBadPort(t *testing.T) {
	assert.ErrorContains(t, serve(t.Context(), 70000, io.Discard), "invalid port")

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	assert.ErrorContains(t, serve(t.Context(), taken.Addr().(*net.TCPAddr).Port, io.Discard), taken.Addr().String())
	assert.NoError(t, taken.Close())
}
