package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/mvtl/mvtl/tables"
)

const maxWait, maxBody = 5 * time.Minute, 64 << 10

var errInvalid = errors.New("invalid request")

func routes(r *registry) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("PUT /instances/{id}", endpoint(func(w http.ResponseWriter, req *http.Request) error {
		in, err := parseInstance(req.PathValue("id"), http.MaxBytesReader(w, req.Body, maxBody))
		if err != nil {
			return err
		}
		return r.register(req.Context(), in, req.URL.Query().Get("replaces"))
	}))
	mux.Handle("DELETE /instances/{id}", endpoint(func(_ http.ResponseWriter, req *http.Request) error {
		return r.deregister(req.Context(), req.PathValue("id"))
	}))
	mux.Handle("GET /instances", blocking(func(req *http.Request) query { return r.withPrefix(req.FormValue("prefix")) }))
	mux.Handle("GET /services/{name}", blocking(func(req *http.Request) query { return r.ofService(req.PathValue("name")) }))
	mux.Handle("GET /tags/{tag}", blocking(func(req *http.Request) query { return r.withTag(req.PathValue("tag")) }))
	mux.HandleFunc("GET /changes", r.serveChanges)
	mux.HandleFunc("GET /snapshot", r.serveSnapshot)
	return mux
}

// An endpoint writes nothing if it returns an error.
type endpoint func(http.ResponseWriter, *http.Request) error

func (e endpoint) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	switch err := e(w, req); {
	case errors.Is(err, errInvalid):
		http.Error(w, err.Error(), http.StatusBadRequest)
	case errors.Is(err, errNotFound):
		http.Error(w, err.Error(), http.StatusNotFound)
	case errors.Is(err, tables.ErrDuplicate):
		http.Error(w, err.Error(), http.StatusConflict)
	case err != nil:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

func parseInstance(id string, body io.Reader) (instance, error) {
	in, decoder := instance{ID: id}, json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&in); err != nil {
		return in, fmt.Errorf("%w: the body must be an instance in JSON: %w", errInvalid, err)
	}
	if in.ID != id {
		return in, fmt.Errorf("%w: the id is %q in the body, but %q in the path", errInvalid, in.ID, id)
	}
	if in.Service == "" {
		return in, fmt.Errorf("%w: the service is missing", errInvalid)
	}
	if _, _, err := net.SplitHostPort(in.Address); err != nil {
		return in, fmt.Errorf("%w: the address is %q; it must be a host and a port, such as 10.0.0.1:80", errInvalid, in.Address)
	}
	return in, nil
}

// blocking serves a query. Given the ETag of the current answer in If-None-Match,
// it waits for another answer, for as long as the parameter wait says.
func blocking(queryOf func(*http.Request) query) endpoint {
	return func(w http.ResponseWriter, req *http.Request) error {
		wait, err := time.ParseDuration(cmp.Or(req.FormValue("wait"), "0s"))
		if err != nil || wait < 0 || wait > maxWait {
			return fmt.Errorf("%w: wait is %q; it must be from 0s to %v", errInvalid, req.FormValue("wait"), maxWait)
		}
		known := strings.Trim(req.Header.Get("If-None-Match"), `"`)
		a, err := await(req.Context(), queryOf(req), known, wait)
		if err != nil {
			return err
		}
		w.Header().Set("ETag", `"`+a.version+`"`)
		if a.version == known {
			w.WriteHeader(http.StatusNotModified)
			return nil
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, "%s\n", a.body)
		return nil
	}
}

// serveChanges writes a line for each batch. It ends only when the client goes
// away or the server stops, so there is nobody to tell of the error.
func (r *registry) serveChanges(w http.ResponseWriter, req *http.Request) {
	w.Header().Set("Content-Type", "application/x-ndjson")
	_ = r.follow(req.Context(), func(batch []change) error {
		return errors.Join(json.NewEncoder(w).Encode(batch), http.NewResponseController(w).Flush())
	})
}

// serveSnapshot writes one array, which it never holds in memory. If that fails,
// the array is left open, so that it cannot be taken for the whole.
func (r *registry) serveSnapshot(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprint(w, "[")
	separator := ""
	err := r.export(func(page []instance) error {
		array, err := json.Marshal(page)
		if err == nil {
			_, err = fmt.Fprintf(w, "%s%s", separator, array[1:len(array)-1])
		}
		separator = ",\n"
		return err
	})
	if err == nil {
		fmt.Fprintln(w, "]")
	}
}
