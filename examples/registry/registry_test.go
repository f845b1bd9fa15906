package main

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	web1 = `{"id":"web-1","service":"web","address":"10.0.0.1:80","tags":["eu"]}`
	web2 = `{"id":"web-2","service":"web","address":"10.0.0.1:80"}`
	db1  = `{"id":"db-1","service":"db","address":"10.0.0.2:5432","tags":["eu","ssd"]}`
)

// call makes a request such as "GET /snapshot".
func call(h http.Handler, request, body, etag string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(request, " ")
	w, req := httptest.NewRecorder(), httptest.NewRequest(method, target, strings.NewReader(body))
	req.Header.Set("If-None-Match", etag)
	h.ServeHTTP(w, req)
	return w
}

func TestRequests(t *testing.T) {
	h := routes(newRegistry())
	for _, step := range []struct {
		request, body string
		status        int
		want          string
	}{
		{"GET /snapshot", "", 200, "[]"},
		{"GET /services/web", "", 200, "[]"},
		{"PUT /instances/web-1", web1, 200, ""},
		{"PUT /instances/db-1", db1, 200, ""},
		{"PUT /instances/web-2", web2, 409, "10.0.0.1:80 belongs to row web-1"},
		{"PUT /instances/web-2?replaces=db-1", web2, 409, "duplicate key"},
		{"PUT /instances/web-2?replaces=web-0", web2, 404, "no such instance: web-0"},
		{"GET /tags/eu", "", 200, "[" + db1 + "," + web1 + "]"},
		{"PUT /instances/web-2?replaces=web-1", web2, 200, ""},
		{"GET /services/web", "", 200, "[" + web2 + "]"},
		{"GET /instances?prefix=d", "", 200, "[" + db1 + "]"},
		{"DELETE /instances/db-1", "", 200, ""},
		{"DELETE /instances/db-1", "", 404, "no such instance: db-1"},
		{"PUT /instances/x", web1, 400, `the id is "web-1" in the body`},
		{"PUT /instances/x", "", 400, "must be an instance in JSON"},
		{"PUT /instances/x", `{"name": "x"}`, 400, `unknown field "name"`},
		{"PUT /instances/x", `{"address": "a:1"}`, 400, "the service is missing"},
		{"PUT /instances/x", `{"service": "x", "address": "a"}`, 400, "a host and a port"},
		{"GET /services/web?wait=soon", "", 400, `wait is "soon"`},
		{"GET /snapshot", "", 200, "[" + web2 + "]"},
	} {
		w := call(h, step.request, step.body, "")
		assert.Equal(t, step.status, w.Code, step.request)
		assert.Contains(t, w.Body.String(), step.want, step.request)
	}
}

func TestAQueryBlocksUntilItsAnswerChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, start := routes(newRegistry()), time.Now()
		etag := call(h, "GET /services/web", "", "").Header().Get("ETag")
		assert.Equal(t, http.StatusNotModified, call(h, "GET /services/web", "", etag).Code)
		assert.Equal(t, http.StatusNotModified, call(h, "GET /services/web?wait=1m", "", etag).Code)
		assert.Equal(t, time.Minute, time.Since(start))

		answers := make(chan string, 1)
		go func() { answers <- call(h, "GET /services/web?wait=1m", "", etag).Body.String() }()
		synctest.Wait()
		call(h, "PUT /instances/db-1", db1, "")
		synctest.Wait()
		assert.Empty(t, answers)
		call(h, "PUT /instances/web-1", web1, "")
		assert.JSONEq(t, "["+web1+"]", <-answers)
		assert.Equal(t, time.Minute, time.Since(start))
	})
}

func TestAnExportIsOneInstant(t *testing.T) {
	const size = 250
	r := newRegistry()
	f, err := launch(t.Context(), r, size)
	require.NoError(t, err)
	var want, got []instance
	for i := range size {
		want = append(want, f.instance(i, 0))
	}
	require.NoError(t, r.export(func(page []instance) error {
		got = append(got, page...)
		for i := range size {
			require.NoError(t, f.upgrade(t.Context(), i))
		}
		return nil
	}))
	assert.ElementsMatch(t, want, got)
}

func TestStreamsAndSnapshotsUnderLoad(t *testing.T) {
	const size = 300
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	announced, out := io.Pipe()
	served := make(chan error, 1)
	go func() {
		served <- serve(ctx, 0, size, out)
		_ = out.Close()
	}()
	line, err := bufio.NewReader(announced).ReadString('\n')
	require.NoError(t, err)
	get := func(path string) *json.Decoder {
		response, err := http.Get(strings.Fields(line)[2] + path)
		require.NoError(t, err)
		t.Cleanup(func() { _ = response.Body.Close() })
		return json.NewDecoder(response.Body)
	}

	stream, copied := get("/changes"), map[string]instance{}
	for range 20 {
		var batch []change
		require.NoError(t, stream.Decode(&batch))
		for _, c := range batch {
			if copied[c.Key] = c.Row; c.Deleted {
				delete(copied, c.Key)
			}
		}
		require.Len(t, copied, size)

		var snapshot []instance
		require.NoError(t, get("/snapshot").Decode(&snapshot))
		require.Len(t, snapshot, size)
	}
	stop()
	assert.NoError(t, <-served)
}

func TestBadFlagsAreNamed(t *testing.T) {
	assert.ErrorContains(t, serve(t.Context(), 0, -1, io.Discard), "-load -1")
	assert.ErrorContains(t, serve(t.Context(), 70000, 0, io.Discard), "-port 70000")
}
