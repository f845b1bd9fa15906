package clock_test

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
)

// state is the model of a Shared, and also the result of a call.
type state struct {
	t       clock.Timestamp
	stamped bool
}

type call struct {
	method string
	x      clock.Timestamp
}

func randomCall(random *rand.Rand, c *clock.Shared) call {
	methods := []string{"Stamp", "Stamp", "Seal", "Peek", "Observe", "After"}
	t, _ := c.Peek()
	return call{methods[random.IntN(len(methods))], t - 2 + clock.Timestamp(random.IntN(6))}
}

func (in call) run(c *clock.Shared) (out state) {
	switch in.method {
	case "Stamp":
		out.t = c.Stamp()
	case "Seal":
		out.t = c.Seal()
	case "Peek":
		out.t, out.stamped = c.Peek()
	case "Observe":
		c.Observe(in.x)
	case "After":
		out.t = c.After(in.x)
	}
	return out
}

func (in call) model(s state) (next, out state) {
	highest := s.t
	if s.stamped {
		highest++
	}
	switch in.method {
	case "Stamp":
		return state{s.t, true}, state{t: s.t + 1}
	case "Seal":
		return state{t: highest}, state{t: highest}
	case "Observe":
		if in.x > s.t {
			s = state{t: in.x}
		}
		return s, state{}
	case "After":
		s = state{t: max(in.x, highest+1)}
	}
	return s, s
}

func TestSharedMatchesItsModel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	c := clock.NewShared(clock.NewManual(0))
	var s, want state
	for range 10000 {
		in := randomCall(random, c)
		s, want = in.model(s)
		require.Equal(t, want, in.run(c), "%+v", in)
	}
}

func TestSharedIsLinearizable(t *testing.T) {
	model := porcupine.Model{
		Init: func() any { return state{} },
		Step: func(s, in, out any) (bool, any) {
			next, want := in.(call).model(s.(state))
			return out == want, next
		},
	}
	for seed := range uint64(20) {
		c := clock.NewShared(clock.NewManual(0))
		var order atomic.Int64
		histories := make([][]porcupine.Operation, workers)
		inParallel(func(worker int) {
			random := rand.New(rand.NewPCG(seed, uint64(worker)))
			for range 1000 {
				in := randomCall(random, c)
				start := order.Add(1)
				out := in.run(c)
				op := porcupine.Operation{ClientId: worker, Input: in, Output: out, Call: start, Return: order.Add(1)}
				histories[worker] = append(histories[worker], op)
			}
		})
		require.True(t, porcupine.CheckOperations(model, slices.Concat(histories...)), "seed %d", seed)
	}
}

func TestSharedReadsItsSourceOnlyInNow(t *testing.T) {
	source := clock.NewManual(10)
	c := clock.NewShared(source)
	assert.Same(t, source, c.Source())
	source.Set(50)
	assert.EqualValues(t, 10, c.Seal())
	assert.EqualValues(t, 11, c.Stamp())
	assert.EqualValues(t, 12, c.After(0))
	assert.EqualValues(t, 50, c.Now())
	source.Set(20)
	assert.EqualValues(t, 51, c.Now())
	assert.IsType(t, &clock.Local{}, clock.NewShared(nil).Source())
}

func TestSharedRefusesToOverflow(t *testing.T) {
	const message = "clock: a Shared cannot advance to a time so near Infinity"
	c := clock.NewShared(clock.NewManual(10))
	assert.PanicsWithValue(t, message, func() { c.Observe(clock.Infinity) })
	assert.PanicsWithValue(t, message, func() { c.After(clock.Infinity - 1) })
	assert.PanicsWithValue(t, message, func() { clock.NewShared(clock.NewManual(clock.Infinity)) })
	assert.EqualValues(t, 11, c.Stamp())

	const high clock.Timestamp = 1<<62 + 1 // sets the word's top bit
	c.Observe(high)
	assert.Equal(t, high+1, c.Stamp())
	assert.Equal(t, high+1, c.Seal())
}
