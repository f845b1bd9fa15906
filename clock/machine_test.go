package clock

import (
	"runtime"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fixture returns a sysfs with the given clock source, and CPU lists by node.
func fixture(source string, cpuLists map[string]string) fstest.MapFS {
	sys := fstest.MapFS{"devices/system/node/online": {Data: []byte("0-1\n")}}
	if source != "" {
		sys["devices/system/clocksource/clocksource0/current_clocksource"] = &fstest.MapFile{Data: []byte(source + "\n")}
	}
	for node, list := range cpuLists {
		sys["devices/system/node/"+node+"/cpulist"] = &fstest.MapFile{Data: []byte(list + "\n")}
	}
	return sys
}

// stepping returns a probe of a clock that moves by step with each reading.
func stepping(step time.Duration) probe {
	c := NewManual(0)
	return probe{
		now: func() Timestamp { return c.Advance(step) },
		pin: func([]int) func() { return func() {} },
	}
}

func TestFindNodes(t *testing.T) {
	sys := fixture("", map[string]string{"node0": "0-2,8", "node1": "", "node2": "3", "node10": "4-5"})
	assert.Equal(t, []Node{{0, []int{0, 1, 2, 8}}, {2, []int{3}}, {10, []int{4, 5}}}, findNodes(sys))
}

func TestFindNodesFallsBackToOne(t *testing.T) {
	one := findNodes(nil)
	require.Len(t, one, 1)
	assert.Len(t, one[0].CPUs, runtime.NumCPU())
	assert.Equal(t, one, findNodes(fstest.MapFS{}))
	assert.Equal(t, one, findNodes(fstest.MapFS{"devices/system/node/node0/meminfo": {}}))
	for _, bad := range []string{"x", "3-1", "1-", "-1", "1,,2", "0-4000000000"} {
		assert.Equal(t, one, findNodes(fixture("", map[string]string{"node0": "70", "node1": bad})), bad)
	}
}

func TestDiscover(t *testing.T) {
	one := map[string]string{"node0": "0-3"}
	two := map[string]string{"node0": "0-1", "node1": "2-3"}
	for name, c := range map[string]struct {
		sys           fstest.MapFS
		step, epsilon time.Duration
		want          Clock
	}{
		"one node":            {fixture("tsc", one), 30, 0, &Shared{}},
		"one node, untrusted": {fixture("other", one), 30, 0, &Shared{}},
		"trusted and fine":    {fixture("tsc", two), 30, 0, &Local{}},
		"trusted but coarse":  {fixture("tsc", two), time.Millisecond, 0, &Shared{}},
		"trusted but still":   {fixture("tsc", two), 0, 0, &Shared{}},
		"one slow counter":    {fixture("hpet", two), 30, 0, &Shared{}},
		"untrusted":           {fixture("other", two), 30, 30, &Shared{}},
		"source not named":    {fixture("", two), 30, 30, &Shared{}},
	} {
		t.Run(name, func(t *testing.T) {
			// The bubble waits for every goroutine, so one left behind fails the test.
			synctest.Test(t, func(t *testing.T) {
				m := discover(c.sys, stepping(c.step))
				assert.Equal(t, c.epsilon, m.epsilon)
				assert.IsType(t, c.want, m.defaultClock())
			})
		})
	}
}

func TestPingPongBoundsInjectedSkew(t *testing.T) {
	const delay = 30
	for _, lead := range []time.Duration{500, -500} {
		// The players take turns, so every other reading is from the second node.
		p := stepping(delay)
		exact, second := p.now, true
		p.now = func() Timestamp {
			if second = !second; second {
				return exact() + Timestamp(lead)
			}
			return exact()
		}
		assert.Equal(t, delay+lead.Abs(), p.epsilon([]Node{{ID: 0}, {ID: 1}}))
	}
}

func TestPingPongVisitsEveryPair(t *testing.T) {
	var pins [3]atomic.Int32
	var unpins atomic.Int32
	p := probe{now: NewLocal().Now, pin: func(cpus []int) func() {
		pins[cpus[0]].Add(1)
		return func() { unpins.Add(1) }
	}}
	p.epsilon([]Node{{0, []int{0}}, {1, []int{1}}, {2, []int{2}}})
	for i := range pins {
		assert.EqualValues(t, 2, pins[i].Load())
	}
	assert.EqualValues(t, 6, unpins.Load())
}
