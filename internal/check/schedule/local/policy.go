package local

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
)

const view = "View"

// BuiltIn returns the names of the built-in policies.
func BuiltIn() []string {
	var names []string
	for _, p := range catalog.Policies() {
		names = append(names, p.Name())
	}
	return names
}

func (s *System) policy(text string) (policies.Policy, error) {
	for _, p := range s.extra {
		if p.Name() == text {
			return p, nil
		}
	}
	name, args, hasArgs := strings.Cut(text, "(")
	if !hasArgs {
		return catalog.ByName(name)
	}
	args, closed := strings.CutSuffix(args, ")")
	var spans []time.Duration
	for arg := range strings.SplitSeq(args, ",") {
		n, err := strconv.ParseInt(arg, 10, 64)
		if err != nil || !closed {
			return nil, fmt.Errorf("%s: want integers in brackets, with commas and no blanks", text)
		}
		spans = append(spans, time.Duration(n))
	}
	return makePolicy(name, spans)
}

func makePolicy(name string, spans []time.Duration) (p policies.Policy, err error) {
	defer func() {
		if refusal := recover(); refusal != nil {
			err = fmt.Errorf("%v", refusal)
		}
	}()
	switch one := len(spans) == 1; {
	case name == "Pref":
		return policies.Pref(spans...), nil
	case name == "EpsilonClock" && one:
		return policies.EpsilonClock(spans[0]), nil
	case name == "MVTIL-early" && one:
		return policies.MVTIL(spans[0], policies.Early), nil
	case name == "MVTIL-late" && one:
		return policies.MVTIL(spans[0], policies.Late), nil
	}
	return nil, fmt.Errorf("no policy %s takes %d arguments", name, len(spans))
}

// A witness notes the timestamp that a policy picks. It serves one transaction.
type witness struct {
	policies.Policy
	pick clock.Timestamp
}

// Optimistic is asked first in each attempt. Embedding alone would hide it.
func (w *witness) Optimistic(conflicts, size int) bool {
	w.pick = clock.Zero
	optimist, ok := w.Policy.(policies.Optimist)
	return ok && optimist.Optimistic(conflicts, size)
}

// Outline's pick stands unless CommitTS is asked after all.
func (w *witness) Outline(now, floor clock.Timestamp, uncertainty time.Duration, conflicts int) (s intervals.Set, _ clock.Timestamp, h policies.Habits) {
	if outliner, ok := w.Policy.(policies.Outliner); ok {
		s, w.pick, h = outliner.Outline(now, floor, uncertainty, conflicts)
	}
	return s, w.pick, h
}

func (w *witness) CommitTS(a policies.Attempt) clock.Timestamp {
	w.pick = w.Policy.CommitTS(a)
	return w.pick
}
