package vacation

import (
	"fmt"

	"github.com/mvtl/mvtl/internal/check/workload"
)

type client struct {
	_      workload.Pad
	rand   workload.Rand
	booked int64
	batch  [workload.MaxBatch]Request
	_      workload.Pad
}

type trial struct {
	agency  Agency
	opening int64 // bookings at the start
	clients []client
}

// Start opens an agency and prepares the given number of clients.
func Start(open func(State) Agency, workers int) workload.Trial {
	state, booked := openingState()
	tr := &trial{agency: open(state), opening: booked, clients: make([]client, workers)}
	for i := range tr.clients {
		tr.clients[i].rand = workload.NewRand(i)
	}
	return tr
}

// openingState has already served enough requests for the customers' lists to
// level off. Otherwise a slow system would see shorter lists than a fast one.
func openingState() (s State, booked int64) {
	s = State{Items: make([]Item, kinds*perKind), Customers: make([]*Booking, customers)}
	rand := workload.NewRand(-1)
	for i := range s.Items {
		s.Items[i] = Item{Total: lot * (1 + rand.Below(5)), Price: drawPrice(&rand)}
	}
	var r Request
	for range 60 * customers {
		draw(&rand, &r)
		s.Apply(&r)
		booked += int64(r.Booked)
	}
	return s, booked
}

func drawPrice(rand *workload.Rand) int32 { return 50 + 10*rand.Below(5) }

// draw makes 90% reservations, 5% cancellations and 5% changes of stock.
func draw(rand *workload.Rand, r *Request) {
	r.Customer = rand.Below(customers)
	for i := range r.Items {
		r.Items[i] = rand.Below(kinds * perKind)
	}
	switch rand.Below(20) {
	case 0:
		r.Action = Cancel
	case 1:
		r.Action = Restock
		for i := range r.Prices {
			r.Prices[i] = rand.Below(2) * drawPrice(rand)
		}
	default:
		r.Action = Reserve
	}
}

func (tr *trial) Step(worker, n int) workload.Counts {
	c := &tr.clients[worker]
	batch := c.batch[:n]
	for i := range batch {
		draw(&c.rand, &batch[i])
	}
	tr.agency.Run(batch)
	counts := workload.Counts{Ops: int64(n)}
	for i := range batch {
		counts.Aborts += int64(batch[i].Aborts)
		c.booked += int64(batch[i].Booked)
	}
	return counts
}

// Finish checks that items, customers and clients agree on what is booked, and
// that nothing is overbooked.
func (tr *trial) Finish() error {
	state := tr.agency.State()
	held := make([]int32, len(state.Items))
	var total int64
	for _, b := range state.Customers {
		for ; b != nil; b = b.Next {
			held[b.Item]++
			total++
		}
	}
	for id, it := range state.Items {
		if it.Used != held[id] || it.Used > it.Total {
			return fmt.Errorf("item %d has %d of %d places in use, and customers hold %d", id, it.Used, it.Total, held[id])
		}
	}
	want := tr.opening
	for i := range tr.clients {
		want += tr.clients[i].booked
	}
	if total != want {
		return fmt.Errorf("customers hold %d bookings, but the clients made %d", total, want)
	}
	return nil
}
