package history

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheWeakerLevels(t *testing.T) {
	const fine = Anomaly("")
	for name, c := range map[string]struct {
		text                      string
		oneClient                 bool
		strict, sessions, updates Anomaly
	}{
		"serial":               {"1-2 rx0 wx1; 3-4 rx1 wx2; 5-6 rx2", false, fine, fine, fine},
		"stale read":           {"1-2 rx0 wx1; 3-4 rx0", false, Cycle, fine, fine},
		"stale read of itself": {"1-2 rx0 wx1; 3-4 rx0", true, Cycle, Cycle, BadSnapshot},
		// Figures 1 and 2 of the GMU paper.
		"readers disagree on an order": {"1-9 rx0 wx1; 1-9 ry0 wy1; 1-9 rx0 ry1; 1-9 rx1 ry0", false, Cycle, Cycle, fine},
		"reader misses a dependency":   {"1-9 rx0 wx1; 1-9 rx1 ry0 wy1; 1-9 rx0 ry1", false, Cycle, Cycle, BadSnapshot},

		"G1a":                              {"1-9 aborted rx0 wx1; 1-9 rx1", false, AbortedRead, AbortedRead, AbortedRead},
		"G1b":                              {"1-9 rx0 wx1 wx2; 1-9 rx1", false, IntermediateRead, IntermediateRead, IntermediateRead},
		"G1c":                              {"1-9 rx0 wx1 ry1; 1-9 ry0 wy1 rx1", false, Cycle, Cycle, Cycle},
		"write skew":                       {"1-9 rx0 ry0 wx1; 1-9 rx0 ry0 wy1", false, Cycle, Cycle, Cycle},
		"reader misses an anti-dependency": {"1-9 rx0 ry0 wx1; 1-9 ry0 wy1; 1-9 rx0 ry1", false, Cycle, Cycle, BadSnapshot},
		"aborted attempt does":             {"1-9 rx0 ry0 wx1; 1-9 ry0 wy1; 1-9 aborted rx0 ry1", false, fine, fine, BadSnapshot},
		"undone write is a read":           {"1-9 rx0 wx1; 1-9 ry0 wy1; 1-9 rx0 ry1 wz1 u0; 1-9 rx1 ry0", false, Cycle, Cycle, fine},
		"blind writes in any order":        {"1-2 wx1; 3-4 wx2; 5-6 rx1", false, Cycle, fine, fine},
		"initial value after a write":      {"1-2 wx1 wy1; 3-4 ry1 rx0", false, Cycle, Cycle, BadSnapshot},
	} {
		t.Run(name, func(t *testing.T) {
			h := parse(t, c.text)
			for i := range h.Txns {
				if !c.oneClient {
					h.Txns[i].Client = i
				}
			}
			for i, check := range []func(History) error{Check, CheckSessions, CheckUpdates} {
				if want := []Anomaly{c.strict, c.sessions, c.updates}[i]; want == fine {
					assert.NoError(t, check(h), "level %d", i)
				} else {
					requireAnomaly(t, want, check(h))
				}
			}
		})
	}
}
