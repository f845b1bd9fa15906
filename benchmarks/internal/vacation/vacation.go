// Package vacation is a travel agency, modelled on the application of that
// name in the STAMP benchmarks. Clients reserve cars, flights and rooms, close
// accounts, and change what is on offer.
//
// The rules are here, as functions of values. Each system under test supplies
// an [Agency], which stores the values and makes each request atomic.
package vacation

const (
	kinds     = 3 // cars, flights and rooms
	perKind   = 1024
	customers = 1024
	// Queries is the number of items that a request looks at.
	Queries = 4
	// lot is the number of places that one change adds or withdraws.
	lot = 10
)

// Item is a car model, flight or hotel.
type Item struct{ Total, Used, Price int32 }

// Restocked returns the item with one more lot, at the given price. A price of
// zero withdraws a lot instead, if that many places are free.
func (it Item) Restocked(price int32) Item {
	switch {
	case price > 0:
		it.Total, it.Price = it.Total+lot, price
	case it.Total-it.Used >= lot:
		it.Total -= lot
	}
	return it
}

// Booked returns the item with n more places in use.
func (it Item) Booked(n int32) Item {
	it.Used += n
	return it
}

// Booking is a node in a customer's immutable list of reservations.
type Booking struct {
	Item, Price int32
	Next        *Booking
}

// Choice picks the dearest available item of each kind.
type Choice [kinds]struct{ Item, Price int32 }

// Consider offers an item to the choice.
func (c *Choice) Consider(id int32, it Item) {
	if best := &c[id/perKind]; it.Used < it.Total && it.Price > best.Price {
		best.Item, best.Price = id, it.Price
	}
}

// Book returns held with a booking for each chosen item in front of it.
func (c *Choice) Book(held *Booking) *Booking {
	for _, best := range c {
		if best.Price > 0 {
			held = &Booking{Item: best.Item, Price: best.Price, Next: held}
		}
	}
	return held
}

// Action says what a [Request] asks for.
type Action uint8

// The actions.
const (
	Reserve Action = iota // book the [Choice] among Items for Customer
	Cancel                // release all of Customer's bookings
	Restock               // apply Prices to Items
)

// Request is one transaction and, once it has run, its outcome.
type Request struct {
	Action        Action
	Customer      int32
	Items, Prices [Queries]int32

	Aborts int32 // out: attempts that did not commit
	Booked int32 // out: bookings made, or minus those released
}

// Agency is a [State] under some concurrency control.
type Agency interface {
	// Run commits each request in turn. It is safe for concurrent use.
	Run(batch []Request)
	// State returns everything stored. Nothing else may be running.
	State() State
}

// State is all items, and each customer's bookings.
type State struct {
	Items     []Item
	Customers []*Booking
}

// Apply runs a request with no concurrency control.
func (s State) Apply(r *Request) {
	r.Booked = 0
	switch r.Action {
	case Reserve:
		var choice Choice
		for _, id := range r.Items {
			choice.Consider(id, s.Items[id])
		}
		held := s.Customers[r.Customer]
		all := choice.Book(held)
		for b := all; b != held; b = b.Next {
			s.Items[b.Item].Used++
			r.Booked++
		}
		s.Customers[r.Customer] = all
	case Cancel:
		for b := s.Customers[r.Customer]; b != nil; b = b.Next {
			s.Items[b.Item].Used--
			r.Booked--
		}
		s.Customers[r.Customer] = nil
	case Restock:
		for i, id := range r.Items {
			s.Items[id] = s.Items[id].Restocked(r.Prices[i])
		}
	}
}
