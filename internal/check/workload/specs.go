package workload

import "time"

const (
	accounts  = 1024
	paperKeys = 10_000
)

// Spec is a workload: a number of variables, and the transactions on them.
type Spec struct {
	vars      int
	perWorker int  // further variables for each goroutine
	keys      int  // room that each transaction needs to draw its Keys
	split     bool // odd goroutines are only background load
	// draw fills in a batch. It sets the same fields every time for a given
	// Kind, and depends on nothing but the source, so that it can be replayed.
	draw func(s *source, batch []Txn)
}

// Transfer moves 1 between 2 of 1,024 variables.
func Transfer() Spec { return Spec{vars: accounts, draw: drawMoves} }

func drawMoves(s *source, batch []Txn) {
	for i := range batch {
		t := &batch[i]
		t.Kind = Move
		t.From, t.To = s.rand.pair(accounts)
	}
}

// Read8 adds up 8 of 1,024 variables.
func Read8() Spec {
	return Spec{vars: accounts, keys: 8, draw: func(s *source, batch []Txn) {
		for i := range batch {
			t := &batch[i]
			t.Kind = Sum
			for k := 0; k < len(t.Keys); k += 2 {
				t.Keys[k], t.Keys[k+1] = s.rand.pair(accounts)
			}
		}
	}}
}

// Paper20 does 20 operations on 10,000 variables, 25% of them writes.
func Paper20() Spec { return Paper(20, 25, 0) }

// Paper is the workload of §8 of the MVTL paper: ops reads and blind writes,
// at most [MaxUnsorted], on 10,000 variables, with a pause after each.
func Paper(ops int, writePercent int32, pause time.Duration) Spec {
	return PaperOn(paperKeys, ops, writePercent, pause)
}

// PaperOn is [Paper] on another number of variables.
func PaperOn(vars int32, ops int, writePercent int32, pause time.Duration) Spec {
	return Spec{vars: int(vars), keys: ops, draw: func(s *source, batch []Txn) {
		for i := range batch {
			t := &batch[i]
			var writes uint32
			for k := range t.Keys {
				x := s.rand.next()
				t.Keys[k] = scale(uint32(x), vars)
				// The sign bit stands in for a branch that would often be mispredicted.
				writes |= uint32(scale(uint32(x>>32), 100)-writePercent) >> 31 << (k & 31)
			}
			t.Kind, t.Writes, t.Stamp, t.Pause = Mixed, writes, s.stamp(), pause
		}
	}}
}

// Hot increments one variable.
func Hot() Spec { return Size(1) }

// Size increments all of n variables.
func Size(n int) Spec {
	all := firstKeys(n)
	return Spec{vars: n, draw: func(_ *source, batch []Txn) {
		for i := range batch {
			batch[i].Kind, batch[i].Keys = Increment, all
		}
	}}
}

// Audit is [Transfer], but 1% of transactions add up all 1,024 variables.
func Audit() Spec { return onePercentLong(Sum) }

// LongUpdate is [Audit], but each long transaction ends with a transfer.
func LongUpdate() Spec { return onePercentLong(SumAndMove) }

func onePercentLong(long Kind) Spec {
	all := firstKeys(accounts)
	return Spec{vars: accounts, draw: func(s *source, batch []Txn) {
		for i := range batch {
			t := &batch[i]
			t.Kind = Move
			t.From, t.To = s.rand.pair(accounts)
			if s.rand.Below(100) == 0 {
				t.Kind, t.Keys = long, all
			}
		}
	}}
}

// Disjoint is [Transfer] among 16 variables of the goroutine's own.
func Disjoint() Spec {
	// Unused variables keep neighbours off each other's cache lines.
	const own, stride = 16, 48
	return Spec{perWorker: stride, draw: func(s *source, batch []Txn) {
		base := int32(s.worker*stride + own)
		for i := range batch {
			from, to := s.rand.pair(own)
			batch[i].Kind, batch[i].From, batch[i].To = Move, base+from, base+to
		}
	}}
}

// Zipf is [Transfer] with keys drawn from a Zipf distribution of skew 0.99.
func Zipf() Spec {
	table := zipfTable(accounts, 0.99)
	return Spec{vars: accounts, draw: func(s *source, batch []Txn) {
		for i := range batch {
			var from, to uint16
			for from == to {
				x := s.rand.next()
				from, to = table[x%zipfSlots], table[x>>32%zipfSlots]
			}
			batch[i].Kind, batch[i].From, batch[i].To = Move, int32(from), int32(to)
		}
	}}
}

// Work is [Transfer], computing for about d between the reads and the writes.
func Work(d time.Duration) Spec {
	steps := stepsIn(d)
	return Spec{vars: accounts, draw: func(s *source, batch []Txn) {
		drawMoves(s, batch)
		for i := range batch {
			batch[i].Work = steps
		}
	}}
}

// Reader has even goroutines add up all 1,024 variables while odd ones run
// [Transfer]. Only the long transactions count as operations.
func Reader() Spec { return longBesideShort(Sum) }

// Updater is [Reader], but each long transaction ends with a transfer.
func Updater() Spec { return longBesideShort(SumAndMove) }

func longBesideShort(long Kind) Spec {
	all := firstKeys(accounts)
	return Spec{vars: accounts, split: true, draw: func(s *source, batch []Txn) {
		drawMoves(s, batch)
		if s.worker%2 == 0 {
			for i := range batch {
				batch[i].Kind, batch[i].Keys = long, all
			}
		}
	}}
}

// BesideTO is [Transfer], but 1% of transfers use the TO policy, on 1,024
// variables of their own.
func BesideTO() Spec {
	return Spec{vars: 2 * accounts, draw: func(s *source, batch []Txn) {
		for i := range batch {
			t := &batch[i]
			t.Kind = Move
			t.From, t.To = s.rand.pair(accounts)
			if s.rand.Below(100) == 0 {
				t.Kind, t.From, t.To = MoveUnderTO, t.From+accounts, t.To+accounts
			}
		}
	}}
}

func firstKeys(n int) []int32 {
	keys := make([]int32, n)
	for i := range keys {
		keys[i] = int32(i)
	}
	return keys
}
