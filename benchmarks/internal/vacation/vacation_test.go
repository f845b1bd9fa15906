package vacation

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/workload"
)

func TestReserveTakesTheDearestFreeItemOfEachKind(t *testing.T) {
	s := State{Items: make([]Item, kinds*perKind), Customers: make([]*Booking, 1)}
	s.Items[0] = Item{Total: 1, Price: 50}
	s.Items[1] = Item{Total: 1, Price: 60}
	s.Items[2] = Item{Total: 1, Used: 1, Price: 90}
	s.Items[perKind] = Item{Total: 1, Price: 70}
	r := Request{Action: Reserve, Items: [Queries]int32{0, 1, 2, perKind}}
	s.Apply(&r)
	assert.Equal(t, &Booking{perKind, 70, &Booking{1, 60, nil}}, s.Customers[0])

	r.Action = Cancel
	s.Apply(&r)
	assert.EqualValues(t, -2, r.Booked)
	assert.Zero(t, s.Items[1].Used)
}

func TestRestockKeepsBookedPlaces(t *testing.T) {
	assert.Equal(t, Item{Total: lot, Used: 1}, Item{Total: lot, Used: 1}.Restocked(0))
	assert.Equal(t, Item{}, Item{Total: lot}.Restocked(0))
	assert.Equal(t, Item{Total: lot, Price: 60}, Item{}.Restocked(60))
}

type serial struct{ state State }

func (s serial) State() State { return s.state }

func (s serial) Run(batch []Request) {
	for i := range batch {
		s.state.Apply(&batch[i])
	}
}

func TestFinishNoticesDamage(t *testing.T) {
	var state State
	tr := Start(func(s State) Agency { state = s; return serial{s} }, 1)
	tr.Step(0, workload.MaxBatch)
	require.NoError(t, tr.Finish())

	state.Items[0].Used++
	require.ErrorContains(t, tr.Finish(), "item 0")
	state.Items[0].Used--

	state.Apply(&Request{Action: Cancel})
	require.ErrorContains(t, tr.Finish(), "the clients made")
}
