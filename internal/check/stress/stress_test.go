package stress

import (
	"flag"
	"os"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/policies"
)

var (
	seed     = flag.Uint64("stress.seed", 1, "seed of the workloads")
	duration = flag.Duration("stress.duration", 0, "run full-size rounds for this long in each configuration")
)

func TestMain(m *testing.M) {
	runtime.GOMAXPROCS(4 * runtime.NumCPU())
	os.Exit(m.Run())
}

func newRig(t *testing.T, c Config) *Rig {
	t.Helper()
	r, err := New(c, *seed)
	require.NoError(t, err)
	return r
}

// exercise runs c for one small turn, or for the duration on the command line.
func exercise(t *testing.T, c Config) (total Tally) {
	t.Helper()
	if *duration == 0 {
		c.Calls = max(c.Calls/8, 10)
	}
	r := newRig(t, c)
	start := time.Now()
	for again := true; again; again = time.Since(start) < *duration {
		tally, err := r.Turn(3)
		if err != nil {
			t.Fatal(err) // testify would quote the witness onto one line
		}
		total.Add(tally)
	}
	assert.Greater(t, total.Transactions(), uint64(c.Workers*c.Calls/2))
	t.Logf("%+v, %.0f/s, %+v", total, float64(total.Transactions())/time.Since(start).Seconds(), r.Stats().Counts)
	return total
}

func TestConfigs(t *testing.T) {
	for _, c := range Configs() {
		t.Run(c.Name, func(t *testing.T) { exercise(t, c) })
	}
}

func small(p ...policies.Policy) Config {
	return Config{
		Name: "small", Policies: p, Vars: 8, Workers: 4, Calls: 2000, Yield: 4,
		Mix: Mix{Atomically: 70, View: 10, Load: 5, Store: 5, Retry: 10},
	}
}

func TestEachPolicyOnTheDefaultClock(t *testing.T) {
	for _, p := range catalog.Policies() {
		t.Run(p.Name(), func(t *testing.T) {
			total := exercise(t, small(p))
			assert.Positive(t, total.Failed)
			assert.Positive(t, total.Aborted)
		})
	}
}

func TestBadConfigs(t *testing.T) {
	for want, spoil := range map[string]func(*Config){
		"at least one variable":   func(c *Config) { c.Vars = 0 },
		"needs a positive weight": func(c *Config) { c.Mix = Mix{} },
		"no negative one":         func(c *Config) { c.Mix.Load = -1 },
		"must not be negative":    func(c *Config) { c.Yield = -1 },
	} {
		c := small()
		spoil(&c)
		_, err := New(c, 1)
		require.ErrorContains(t, err, want)
	}
}
