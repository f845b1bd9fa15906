package report

import (
	"fmt"
	"math"
	"slices"

	"golang.org/x/perf/benchmath"
)

const confidence = 0.95

// series is a figure's value in each round. It is empty if the figure was not
// measured, and so is all that is derived from it, which is how a partial run
// leaves rows out.
type series []float64

// combine applies f to the values of each round.
func (s series) combine(other series, f func(a, b float64) float64) series {
	// The rounds of an interrupted run may differ in number by one.
	out := make(series, min(len(s), len(other)))
	for i := range out {
		out[i] = f(s[i], other[i])
	}
	return out
}

func (s series) apply(f func(float64) float64) series {
	return s.combine(s, func(x, _ float64) float64 { return f(x) })
}

func (s series) over(divisor float64) series {
	return s.apply(func(x float64) float64 { return x / divisor })
}

// geomean returns the geometric mean in each round, or nothing if a part is missing.
func geomean(parts []series) series {
	mean := parts[0].apply(func(float64) float64 { return 1 })
	for _, part := range parts {
		mean = mean.combine(part, func(m, x float64) float64 { return m * math.Pow(x, 1/float64(len(parts))) })
	}
	return mean
}

// summary has a centre of NaN if s is empty, and infinite ends if it is too short.
func (s series) summary() benchmath.Summary {
	if len(s) == 0 {
		return benchmath.Summary{Center: math.NaN(), Lo: math.Inf(-1), Hi: math.Inf(1)}
	}
	return benchmath.AssumeNothing.Summary(benchmath.NewSample(slices.Clone(s), &benchmath.DefaultThresholds), confidence)
}

func (s series) median() float64 { return s.summary().Center }

// spread is the longer arm of the median's confidence interval, in percent.
func (s series) spread() float64 {
	m := s.summary()
	return 100 * max(m.Hi-m.Center, m.Center-m.Lo) / math.Abs(m.Center)
}

// text writes the median, and its interval if there is one to speak of.
func (s series) text(unit string) string {
	text := with(s.median(), unit)
	if spread := s.spread(); spread < math.Inf(1) && (unit == "x" || unit == " points") {
		text += fmt.Sprintf(" ±%s%%", whole(spread))
	}
	return text
}
