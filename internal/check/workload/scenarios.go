package workload

import "github.com/mvtl/mvtl/stm"

// Counter reads one variable, delays, and writes it back with 1 added.
func Counter(delay Delay) Scenario {
	return Scenario{vars: 1, block: func(tx stm.Tx, c *caller) int64 {
		v := c.vars[0]
		x := v.Get(tx)
		c.wait(delay)
		v.Set(tx, x+1)
		return 1
	}}
}

// Overlap increments 2,000 consecutive variables of a ring of 3,000, from a
// random one on. Any two blocks share at least 1,000, and may meet them in
// different orders.
func Overlap() Scenario {
	const ring, updated = 3000, 2000
	return Scenario{vars: ring, block: func(tx stm.Tx, c *caller) int64 {
		first := c.rand.Below(ring)
		for i := range int32(updated) {
			c.add(tx, (first+i)%ring, 1)
		}
		return updated
	}}
}

const hotKeys = 8

// HotPair increments 2 of 8 variables, the lower first, and delays after each.
func HotPair(delay Delay) Scenario { return Scenario{vars: hotKeys, block: hotPair(delay)} }

func hotPair(delay Delay) block {
	return func(tx stm.Tx, c *caller) int64 {
		a, b := c.rand.pair(hotKeys)
		for _, key := range [...]int32{min(a, b), max(a, b)} {
			c.add(tx, key, 1)
			c.wait(delay)
		}
		return 2
	}
}

// Important has one goroutine increment all 8 variables, with a delay after
// each, in every other call. All other calls are [HotPair] under the default policy.
func Important(delay Delay) Scenario {
	return Scenario{vars: hotKeys, load: hotPair(delay), turns: true, block: func(tx stm.Tx, c *caller) int64 {
		for key := range int32(hotKeys) {
			c.add(tx, key, 1)
			c.wait(delay)
		}
		return hotKeys
	}}.AmongDefaults()
}

const scanned = 20_000

// Scan has one goroutine add up 20,000 variables and write one that nobody else
// uses, while the others transfer among the 20,000.
func Scan() Scenario {
	s := ScanView()
	sum := s.block
	s.view, s.block = false, func(tx stm.Tx, c *caller) int64 {
		sum(tx, c)
		c.vars[scanned].Set(tx, Initial+c.added+1)
		return 1
	}
	return s
}

// ScanView is [Scan] with a View, which writes nothing, in place of the block.
func ScanView() Scenario {
	return Scenario{
		vars: scanned + 1, view: true,
		block: func(tx stm.Tx, c *caller) int64 {
			var total int64
			for _, v := range c.vars[:scanned] {
				total += v.Get(tx)
			}
			c.torn = total != scanned*Initial
			return 0
		},
		load: func(tx stm.Tx, c *caller) int64 {
			from, to := c.rand.pair(scanned)
			c.add(tx, from, -1)
			c.add(tx, to, 1)
			return 0
		},
	}
}
