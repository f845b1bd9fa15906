package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// reading is one figure that a target applies to.
type reading struct {
	where string
	series
}

type relation string

const (
	atLeast relation = "≥"
	atMost  relation = "≤"
	above   relation = ">"
)

// target is met if all of its readings stand in its relation to its bound.
type target struct {
	what     string
	relation relation
	bound    float64
	unit     string
	readings []reading
}

func (t target) holds(value float64) bool {
	value = math.Round(value*100) / 100 // as printed
	switch t.relation {
	case atLeast:
		return value >= t.bound
	case atMost:
		return value <= t.bound
	}
	return value > t.bound
}

// measured returns the readings that have a value, the worst first.
func (t target) measured() []reading {
	readings := slices.DeleteFunc(slices.Clone(t.readings), func(r reading) bool { return len(r.series) == 0 })
	slices.SortStableFunc(readings, func(a, b reading) int { return cmp.Compare(a.median(), b.median()) })
	if t.relation == atMost {
		slices.Reverse(readings)
	}
	return readings
}

// verdict goes by the medians, and says if the intervals allow the opposite.
func (t target) verdict(readings []reading) string {
	missed, open := 0, 0
	for _, r := range readings {
		s := r.summary()
		if !t.holds(s.Center) {
			missed++
		}
		if !math.IsInf(s.Hi, 0) && t.holds(s.Lo) != t.holds(s.Hi) {
			open++
		}
	}
	verdict := "met"
	if missed > 0 {
		verdict = "**missed**"
		if len(readings) > 1 {
			verdict += fmt.Sprintf(" in %d of %d", missed, len(readings))
		}
	}
	switch {
	case open > 0 && len(readings) > 1:
		verdict += fmt.Sprintf(", %d close", open)
	case open > 0:
		verdict += ", close"
	}
	return verdict
}

// row returns the target's line of the table, or nil if it was not measured.
func (t target) row() []string {
	readings := t.measured()
	if len(readings) == 0 {
		return nil
	}
	worst, best := readings[0], ""
	if len(readings) > 1 {
		best = readings[len(readings)-1].text(t.unit)
	}
	return []string{t.what, fmt.Sprintf("%s %g%s", t.relation, t.bound, t.unit), t.verdict(readings), worst.where, worst.text(t.unit), best}
}

func targetTable(targets []target) string {
	t := newTable(4, "what", "target", "verdict", "worst case", "worst", "best")
	for _, target := range targets {
		if row := target.row(); row != nil {
			t.add(row...)
		}
	}
	return t.under("")
}
