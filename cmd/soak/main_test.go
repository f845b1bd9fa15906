package main

import (
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/stress"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func command(args string, configs ...stress.Config) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = run(strings.Fields(args), configs, &out, &errs)
	return status, out.String(), errs.String()
}

func tiny() stress.Config {
	return stress.Config{Name: "tiny", Mix: stress.Mix{Atomically: 4, Load: 1}, Vars: 4, Workers: 1, Calls: 500}
}

func TestStandardConfigs(t *testing.T) {
	status, out, errs := command("-duration 0 -seed 7 -procs 6 -config ^mixed-hot/(local|shared)", stress.Configs()...)
	require.Zero(t, status, errs)
	assert.Regexp(t, `^seed 7, 2 configurations, GOMAXPROCS 6 on \d+ cores
 +\w+  \d+ transactions \(\d+/s\), \d+ aborted attempts, heap [\d.]+ MiB, \d+ goroutines
ok: \d+ transactions in \w+, no violation, no hang, no leak
$`, out)
}

func TestRunsUntilEnoughTransactions(t *testing.T) {
	status, out, errs := command("-duration 0 -min-transactions 3000 -progress 0", tiny())
	require.Zero(t, status, errs)
	n, err := strconv.Atoi(regexp.MustCompile(`ok: (\d+)`).FindStringSubmatch(out)[1])
	require.NoError(t, err)
	assert.GreaterOrEqual(t, n, 3000)
	assert.Greater(t, strings.Count(out, "heap"), 4, "a progress line for each pass")
}

func TestViolationFails(t *testing.T) {
	c := tiny()
	c.Calls, c.Policies = 100, []policies.Policy{policies.TO()}
	c.Clock = func(seed uint64) clock.Clock { return clock.NewSkewed(clock.NewLocal(), 50*time.Millisecond, seed) }
	c.Options = []stm.RuntimeOption{stm.WithoutFloor()}
	status, out, errs := command("-duration 0 -seed 3", c)
	assert.Equal(t, 1, status)
	assert.NotContains(t, out, "ok:")
	assert.Contains(t, errs, "soak: FAIL: config tiny, seed 3, round 1: ")
	assert.Regexp(t, `T\d+ = client`, errs)
}

// A stuckClock stops its callers, from the hundredth reading until release is closed.
type stuckClock struct {
	clock.Local
	readings atomic.Int64
	release  chan struct{}
}

func (c *stuckClock) Now() clock.Timestamp {
	if c.readings.Add(1) >= 100 {
		<-c.release
	}
	return c.Local.Now()
}

func TestHangFails(t *testing.T) {
	stuck := &stuckClock{release: make(chan struct{})}
	defer close(stuck.release)
	c := tiny()
	c.Clock = func(uint64) clock.Clock { return stuck }
	status, _, errs := command("-duration 0 -patience 50ms", c)
	assert.Equal(t, 1, status)
	assert.Contains(t, errs, "hang: no call returned for 50ms")
	assert.Contains(t, errs, "goroutine ")
}

func TestFlags(t *testing.T) {
	for args, want := range map[string]string{
		"-duration soon": `invalid value "soon"`,
		"-duration -1s":  "must not be negative",
		"-procs 0":       "must be positive",
		"-config (":      "-config: error parsing regexp",
		"-config huge":   `"huge" matches none of: tiny`,
		"20m":            `unexpected argument "20m"`,
	} {
		status, out, errs := command(args, tiny())
		assert.Equal(t, 2, status, args)
		assert.Empty(t, out, args)
		assert.Contains(t, errs, want)
	}
	status, _, errs := command("-help")
	assert.Zero(t, status)
	assert.Contains(t, errs, "-min-transactions")
}

func TestLeakCheck(t *testing.T) {
	const mib = 1 << 20
	for name, c := range map[string]struct {
		measured []usage
		want     string
	}{
		"flat":        {[]usage{{mib, 2}, {3 * mib, 9}, {2 * mib, 2}}, ""},
		"settles":     {[]usage{{mib, 2}, {50 * mib, 2}, {mib, 2}}, ""},
		"slow growth": {[]usage{{mib, 2}, {6 * mib, 2}, {11 * mib, 2}, {11 * mib, 2}}, "the heap is not flat"},
		"goroutines":  {[]usage{{mib, 2}, {mib, 200}, {mib, 200}}, "goroutines leak"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l := leakCheck{measure: func() (next usage) {
					next, c.measured = c.measured[0], c.measured[1:]
					return next
				}}
				var err error
				for len(c.measured) > 0 && err == nil {
					_, err = l.sample()
				}
				if c.want == "" {
					require.NoError(t, err)
				} else {
					require.ErrorContains(t, err, c.want)
				}
			})
		})
	}
}

func TestMeasureSeesLiveMemory(t *testing.T) {
	held := make([]byte, 4*heapSlack)
	during := measure()
	runtime.KeepAlive(held)
	assert.Greater(t, during.heap, measure().heap+heapSlack)
}
