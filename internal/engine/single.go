package engine

// Transactions of one read or one write. They run on the cell's own runtime.

// Load returns the newest value of c.
//
// A value is one word, so the state needs no second look: a newer value is of
// a commit that can no longer fail, and whose other cells are still latched.
func Load[T any](c *Cell) T {
	return inline(func() T {
		if everywhere.lockers.Load()|c.word.Load()&writing == 0 {
			return Decode[T](c.value())
		}
		return Decode[T](c.loadSlowly())
	})
}

func (c *Cell) loadSlowly() Value {
	c.refuseIfBound("Load, which cannot report a network error")
	rt := c.owner.Load()
	if rt == nil {
		c.latch(latched)
		c.owner.CompareAndSwap(nil, nobody)
		c.unlatch()
		rt = c.owner.Load()
	}
	if rt.starving.Load() != 0 {
		refuseToStarveCaller()
	}
	marking := rt.pastIsOpen()
	for {
		seen := c.settledState()
		v := c.value()
		if marking {
			c.mark(rt.time.stamp())
		}
		if c.state() == seen {
			return v
		}
	}
}

// Store sets the value of c, under its runtime's default policy.
func (c *Cell) Store(v Value) {
	c.refuseIfBound("Store, which cannot report a network error")
	if !c.owned() && c.storeUnowned(v) {
		return
	}
	// With no context and no limit on attempts, only the block could fail.
	_ = c.owner.Load().Run(func(h Handle) error {
		h.txn.write(c, v)
		return nil
	}, false, nil)
}
