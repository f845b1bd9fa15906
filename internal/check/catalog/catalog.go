// Package catalog lists the built-in policies, for tests, benchmarks and
// programs that let the user pick one by name.
package catalog

import (
	"fmt"
	"strings"
	"time"

	"github.com/mvtl/mvtl/policies"
)

// Policies returns one of each built-in policy, the default first.
func Policies() []policies.Policy {
	return []policies.Policy{
		policies.Adaptive(),
		policies.TO(),
		policies.Ghostbuster(),
		policies.Pref(),
		policies.Prio(policies.Normal),
		policies.Prio(policies.Critical),
		policies.EpsilonClock(time.Microsecond),
		policies.Pessimistic(),
		policies.MVTIL(5*time.Millisecond, policies.Early),
		policies.MVTIL(5*time.Millisecond, policies.Late),
	}
}

// ByName returns the policy with that name, in any case.
func ByName(name string) (policies.Policy, error) {
	var names []string
	for _, p := range Policies() {
		if strings.EqualFold(p.Name(), strings.TrimSpace(name)) {
			return p, nil
		}
		names = append(names, p.Name())
	}
	return nil, fmt.Errorf("unknown policy %q: choose from %s", name, strings.Join(names, ", "))
}
