package main

import (
	"context"
	"encoding/json"
	"errors"
	"expvar"
	"fmt"
	"net/http"
	"net/http/pprof"
	"strings"
	"time"
	"unicode"

	"github.com/mvtl/mvtl/stm/stmprof"
)

const maxWait = time.Minute

func routes(h *hall) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /seats", endpoint(h, func(*http.Request) error { return nil }))
	mux.Handle("PUT /bookings/{guest}", endpoint(h, func(r *http.Request) error {
		seats, wait, err := parseBooking(r)
		if err != nil {
			return err
		}
		return h.reserve(r.Context(), r.PathValue("guest"), seats, wait)
	}))
	mux.Handle("DELETE /bookings/{guest}", endpoint(h, func(r *http.Request) error {
		return h.cancel(r.Context(), r.PathValue("guest"))
	}))
	mux.Handle("DELETE /rows/{row}", endpoint(h, func(r *http.Request) error {
		return h.closeRow(r.Context(), strings.ToUpper(r.PathValue("row")))
	}))
	mux.Handle("GET /debug/vars", expvar.Handler())
	mux.Handle("GET /debug/conflicts", stmprof.Handler(rt))
	mux.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	return mux
}

// parseBooking reads seats=A1,A2 and an optional wait=5s from the query or form.
func parseBooking(r *http.Request) (seats []string, wait time.Duration, err error) {
	if err := r.ParseForm(); err != nil {
		return nil, 0, fmt.Errorf("%w: %w", errInvalid, err)
	}
	list := strings.ToUpper(strings.Join(r.Form["seats"], ","))
	seats = strings.FieldsFunc(list, func(c rune) bool { return c == ',' || unicode.IsSpace(c) })
	if len(seats) == 0 {
		return nil, 0, fmt.Errorf("%w: name the seats, as in seats=A1,A2", errInvalid)
	}
	if text := strings.TrimSpace(r.Form.Get("wait")); text != "" {
		wait, err = time.ParseDuration(text)
		if err != nil || wait < 0 || wait > maxWait {
			return nil, 0, fmt.Errorf("%w: wait is %q; it must be from 0s to %v", errInvalid, text, maxWait)
		}
	}
	return seats, wait, nil
}

// endpoint answers with the action's error, or else with the seating chart.
func endpoint(h *hall, action func(*http.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := action(r); err != nil {
			http.Error(w, err.Error(), status(err))
			return
		}
		c, err := h.chart()
		if err != nil {
			http.Error(w, err.Error(), status(err))
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(c) // fails only if the client has gone
	}
}

func status(err error) int {
	switch {
	case errors.Is(err, errInvalid):
		return http.StatusBadRequest
	case errors.Is(err, errNotFound):
		return http.StatusNotFound
	case errors.Is(err, errUnavailable):
		return http.StatusConflict
	case errors.Is(err, context.Canceled):
		return http.StatusServiceUnavailable
	default:
		return http.StatusInternalServerError
	}
}
