package wait

import (
	"time"
)

// A Notice tells a commit how to wake one who waits for it.
type Notice struct {
	Alarm Alarm
	Call  func() // in place of the alarm

	Arrival  uint64 // orders those who might compete for what the commit made; zero for a reader
	Heir     bool   // it keeps being woken only to find that another was quicker
	Critical bool
}

// Deliver wakes the waiter.
func (n *Notice) Deliver() {
	if n.Call != nil {
		n.Call()
	} else {
		n.Alarm.Ring()
	}
}

// FirstHeir returns the heir that has waited longest, or nil. A critical commit
// gives way only to its like.
func FirstHeir(notices []Notice, critical bool) (first *Notice) {
	for i := range notices {
		if n := &notices[i]; n.Heir && (n.Critical || !critical) && (first == nil || n.Arrival < first.Arrival) {
			first = n
		}
	}
	return first
}

// headStart bounds the delay that an heir with a slow block can cause.
const headStart = time.Millisecond

// GiveWay wakes heir, and sleeps until it calls Thank or its head start is over.
func (p *Parker) GiveWay(heir Alarm) {
	patron := &heir.parker.patron
	alarm := p.Arm()
	if !patron.CompareAndSwap(nil, &alarm) {
		heir.Ring()
		return
	}
	if woke, _ := heir.ring(); woke {
		p.Park(nil, headStart) //nolint:staticcheck // Park takes nil for never
	}
	patron.CompareAndSwap(&alarm, nil)
}

// Thank wakes whoever gave way to p, and reports whether anyone had.
func (p *Parker) Thank() bool {
	patron := p.patron.Load()
	if patron == nil || !p.patron.CompareAndSwap(patron, nil) {
		return false
	}
	patron.Ring()
	return true
}
