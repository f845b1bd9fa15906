package engine

// A cell belongs to the first runtime whose block uses it. Load and Store name
// no runtime, so they leave a cell unowned. They must still take their place
// in the order of whichever runtime claims it later:
//
//   - The claim freezes the cell's past, so nothing is written under them.
//   - A runtime that has pinned a snapshot may yet need what a Store replaces.
//     So the Store is repeated on a shadow cell in that runtime, and the claim
//     adopts the shadow's versions.

import "slices"

// nobody owns the cells that only Load and Store have used.
var nobody = new(Runtime)

func (c *Cell) owned() bool {
	rt := c.owner.Load()
	return rt != nil && rt != nobody
}

// claim makes c belong to t's runtime, or panics if it belongs to another.
func (t *Txn) claim(c *Cell) {
	c.refuseIfBound("a local transaction")
	c.latch(latched)
	owner := c.owner.Load()
	switch owner {
	case nobody:
		t.adopt(c)
		owner = t.rt
	case nil:
		c.owner.Store(t.rt)
		owner = t.rt
	}
	c.unlatch()
	if owner != t.rt {
		panic(misuseForeignVar)
	}
}

func (t *Txn) adopt(c *Cell) {
	if x := c.annex; x != nil {
		if i := shadowIndex(x.shadows, t.rt); i >= 0 {
			shadow := x.shadows[i]
			shadow.latch(latched)
			c.ts = shadow.ts
			if shadow.annex != nil {
				x.old = slices.Clone(shadow.annex.old)
			}
			shadow.unlatch()
			for i := range x.old {
				x.old[i].readTo = x.old[i].last()
			}
			t.list(c)
		}
		x.shadows = nil
		c.shrink(&t.spares)
	}
	c.arrived.Store(int64(t.rt.time.stamp()))
	c.owner.Store(t.rt)
	// Only now, or a Load that still found nobody could be later than the mark.
	if !t.rt.floorless {
		c.mark(t.rt.time.stamp())
	}
}

func shadowIndex(shadows []*Cell, rt *Runtime) int {
	return slices.IndexFunc(shadows, func(s *Cell) bool { return s.owner.Load() == rt })
}

// storeUnowned sets the value of c, unless a runtime has claimed it.
func (c *Cell) storeUnowned(v Value) bool {
	c.latch(latched | writing)
	if c.owned() {
		c.unlatch()
		return false
	}
	if c.owner.Load() == nil {
		c.owner.Store(nobody)
	}
	for _, rt := range awake.all() {
		if rt.pins.inUse() && shadowIndex(c.extend(nil).shadows, rt) < 0 {
			shadow := new(Cell)
			shadow.Init(c.value())
			shadow.owner.Store(rt)
			c.annex.shadows = append(c.annex.shadows, shadow)
		}
	}
	if x := c.annex; x != nil {
		x.shadows = slices.DeleteFunc(x.shadows, func(s *Cell) bool { return !s.owner.Load().pins.inUse() })
		for _, shadow := range x.shadows {
			shadow.storeShadow(v)
		}
		c.shrink(nil)
	}
	c.setValue(v)
	c.publish()
	return true
}

// storeShadow commits v to a cell that no transaction can have read or locked.
func (c *Cell) storeShadow(v Value) {
	rt := c.owner.Load()
	t := rt.getTxn(0)
	t.ending = oneOther
	t.writes.add(c, write{value: v})
	t.latchWrites()
	ts := rt.time.stamp()
	t.install(ts, ts)
	rt.putTxn(t)
}

// awake holds the runtimes that have pins on their boards.
var awake roster[*Runtime]
