package collections

import "github.com/mvtl/mvtl/stm"

// A Counter is an integer that many transactions can add to at once. It wraps
// around as an int64 does. The zero value is ready and holds 0.
//
// Up to 64 transactions can be adding without a conflict. The price is paid by
// Get, which reads 64 variables and conflicts with every Add. For a number that
// is read as often as it is changed, use an [stm.Var].
//
// Under a policy that bounds its timestamp at the start, such as TO, an Add can
// also conflict if 8 or more others have committed since its attempt began.
type Counter struct {
	parts  [stripes]stm.Var[int64] // the value is their sum
	leases leases
}

// NewCounter returns a Counter that holds 0.
func NewCounter() *Counter { return new(Counter) }

// Add adds delta, which may be negative.
func (c *Counter) Add(tx stm.Tx, delta int64) {
	part := c.part(tx)
	join(tx, part, &c.parts[0])
	part.Set(tx, part.Get(tx)+delta)
}

func (c *Counter) part(tx stm.Tx) *stm.Var[int64] { return &c.parts[c.leases.take(tx)] }

// Get returns the exact value.
func (c *Counter) Get(tx stm.Tx) int64 {
	var sum int64
	for i := range c.parts {
		sum += c.parts[i].Get(tx)
	}
	return sum
}

// Set replaces the value. Like Get, it conflicts with every Add.
func (c *Counter) Set(tx stm.Tx, value int64) {
	c.Add(tx, value-c.Get(tx))
}
