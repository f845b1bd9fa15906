// Package stmprof writes a runtime's conflict profile for "go tool pprof".
// Turn sampling on first, with [stm.Runtime.SetProfileRate].
//
// Each sample is a call stack in the program, topped by a frame for the
// variable, so "pprof -top" ranks variables and "pprof -peek" shows who uses
// them. There are three sample types:
//
//   - aborts, the default: where attempts found that they had conflicted;
//   - waits: where they slept until a lock was released;
//   - writes: who wrote a variable next after such an event, which is a sample
//     of the other party.
//
// Samples carry the tags variable, transaction, policy and cause.
package stmprof

import (
	"fmt"
	"io"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/google/pprof/profile"

	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/stm"
)

// Write writes all that rt has sampled so far to w.
func Write(w io.Writer, rt *stm.Runtime) error {
	b := newBuilder()
	for site, n := range (*txn.Ref)(rt).Runtime().Profile.Sites() {
		b.add(&site, n)
	}
	if err := b.profile.Write(w); err != nil {
		return fmt.Errorf("stmprof: writing the profile: %w", err)
	}
	return nil
}

// Handler serves the profile, so that pprof can fetch it by URL.
func Handler(rt *stm.Runtime) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("Content-Disposition", `attachment; filename="conflicts.pprof"`)
		_ = Write(w, rt) // it fails only if the client has gone
	})
}

// The indexes of the sample types.
const (
	aborts = iota
	waits
	writes
)

var causes = map[stats.Counter]string{
	stats.ReadAborts:     "read",
	stats.WriteAborts:    "write",
	stats.DeadlockAborts: "deadlock",
	stats.PolicyAborts:   "policy",
}

type place struct {
	function, file string
	line           int
}

type builder struct {
	profile   *profile.Profile
	locations map[place]*profile.Location
}

func newBuilder() *builder {
	return &builder{
		locations: map[place]*profile.Location{},
		profile: &profile.Profile{
			SampleType: []*profile.ValueType{
				aborts: {Type: "aborts", Unit: "count"},
				waits:  {Type: "waits", Unit: "count"},
				writes: {Type: "writes", Unit: "count"},
			},
			DefaultSampleType: "aborts",
			PeriodType:        &profile.ValueType{Type: "conflicts", Unit: "count"},
			Period:            1,
			TimeNanos:         time.Now().UnixNano(),
			// This tells pprof not to look for a binary to take names from.
			Mapping: []*profile.Mapping{{ID: 1, HasFunctions: true, HasFilenames: true, HasLineNumbers: true}},
		},
	}
}

func (b *builder) add(site *stats.Site, n int64) {
	s := &profile.Sample{
		Value:    make([]int64, len(b.profile.SampleType)),
		Label:    map[string][]string{"variable": {site.Variable}, "policy": {site.Policy}},
		Location: []*profile.Location{b.location(place{function: "var " + site.Variable})},
	}
	if site.Name != "" {
		s.Label["transaction"] = []string{site.Name}
	}
	switch site.Event {
	case stats.Waits:
		s.Value[waits] = n
	case stats.Commits:
		s.Value[writes] = n
	default:
		s.Value[aborts] = n
		s.Label["cause"] = []string{causes[site.Event]}
	}

	pcs := site.Stack[:]
	if end := slices.Index(pcs, 0); end >= 0 {
		pcs = pcs[:end]
	}
	for frames, more := runtime.CallersFrames(pcs), len(pcs) > 0; more; {
		var f runtime.Frame
		if f, more = frames.Next(); !isLibrary(f.Function) {
			s.Location = append(s.Location, b.location(place{f.Function, f.File, f.Line}))
		}
	}
	b.profile.Sample = append(b.profile.Sample, s)
}

// isLibrary reports whether a frame would only stand between the variable and
// the program's own code.
func isLibrary(function string) bool {
	name, ok := strings.CutPrefix(function, "github.com/mvtl/mvtl/")
	return ok && (strings.HasPrefix(name, "internal/engine/") || strings.HasPrefix(name, "internal/step.") || strings.HasPrefix(name, "stm."))
}

func (b *builder) location(at place) *profile.Location {
	if l := b.locations[at]; l != nil {
		return l
	}
	p := b.profile
	id := uint64(len(p.Location) + 1)
	f := &profile.Function{ID: id, Name: at.function, Filename: at.file}
	l := &profile.Location{ID: id, Mapping: p.Mapping[0], Line: []profile.Line{{Function: f, Line: int64(at.line)}}}
	p.Function, p.Location, b.locations[at] = append(p.Function, f), append(p.Location, l), l
	return l
}
