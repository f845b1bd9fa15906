package protocols

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func turn(age int64, reads, writes []uint64) *wire.Request {
	return wire.ID{Client: 1, Born: age}.Request(&wire.Request_Turn{Turn: &wire.Turn{Age: age, Reads: reads, Writes: writes}})
}

func TestATurnDoesNotOutlastItsClientOrItsTime(t *testing.T) {
	keys := []uint64{7}
	for _, p := range all {
		c, gone := sim.New(p.Serve, 1), new(sim.Session)
		require.NotNil(t, c.Leaders[0].Send(gone, turn(1, nil, keys)).Reply)
		second, third := c.Do(0, turn(2, nil, keys)), c.Do(0, turn(3, nil, keys))
		c.Pass(c.Settings.TransactionTimeout / 2)
		require.Nil(t, second.Reply, p.Name)
		c.Leaders[0].Server.Hangup(gone)
		require.NotNil(t, second.Reply, p.Name)

		c.Pass(c.Settings.TransactionTimeout - time.Second)
		require.Nil(t, third.Reply, "%s: the wait does not count against it", p.Name)
		c.Pass(2 * time.Second)
		require.Equal(t, wire.Code_OK, third.Code, p.Name)
		c.Pass(2 * c.Settings.TransactionTimeout)
		assert.Zero(t, c.Figure("turns"), p.Name)
	}
}

// A turn never waits unless an older one excludes it, and is not granted at once if one does.
func TestTurnsAgainstAModel(t *testing.T) {
	type asked struct {
		*sim.Call
		reads, writes []uint64
	}
	overlap := func(a, b []uint64) bool {
		return slices.ContainsFunc(a, func(key uint64) bool { return slices.Contains(b, key) })
	}
	c, rng, model := sim.New(all[0].Serve, 1), rand.New(rand.NewPCG(1, 2)), map[int64]asked{}
	excluded := func(age int64) bool {
		mine := model[age]
		for other, theirs := range model {
			if other < age && (overlap(mine.writes, theirs.writes) || overlap(mine.writes, theirs.reads) || overlap(mine.reads, theirs.writes)) {
				return true
			}
		}
		return false
	}
	some := func(most int) (keys []uint64) {
		for range rng.IntN(most + 1) {
			keys = append(keys, rng.Uint64N(6))
		}
		return keys
	}
	for range 20_000 {
		age := 1 + rng.Int64N(10)
		switch was, has := model[age]; {
		case has && was.Reply == nil && rng.IntN(2) == 0:
			was.Cancel()
			delete(model, age)
		case rng.IntN(3) == 0:
			c.Do(0, turn(age, nil, nil))
			delete(model, age)
		default:
			reads, writes := append(some(1), rng.Uint64N(6)), some(1)
			model[age] = asked{c.Do(0, turn(age, reads, writes)), reads, writes}
			require.Equal(t, excluded(age), model[age].Reply == nil)
		}
		for age, a := range model {
			require.True(t, a.Reply != nil || excluded(age), "turn %d waits for nothing", age)
		}
		require.EqualValues(t, len(model), c.Figure("turns"))
	}
}
