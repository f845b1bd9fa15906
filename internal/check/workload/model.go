package workload

import "fmt"

// model decides whether the final values could come from a serial run.
// Additions commute, so they give an exact value. A variable that was
// overwritten must hold the last stamp that one of the goroutines put there.
type model struct {
	got, want []int64
	last      []int64 // the current goroutine's last stamp on each variable, or 0
	stamped   bool    // last has an entry
	matched   []bool  // got is some goroutine's last stamp
}

func newModel(got []int64) *model {
	return &model{got: got, want: NewPlain(len(got)), last: make([]int64, len(got)), matched: make([]bool, len(got))}
}

func (m *model) apply(batch []Txn) {
	for i := range batch {
		switch t := &batch[i]; t.Kind {
		case Move, MoveUnderTO, SumAndMove:
			m.want[t.From]--
			m.want[t.To]++
		case Increment:
			for _, key := range t.Keys {
				m.want[key]++
			}
		case Mixed:
			for op, key := range t.Keys {
				if t.IsWrite(op) {
					m.last[key], m.stamped = t.Stamp, true
				}
			}
		case Sum:
		}
	}
}

// endWorker closes the transactions of one goroutine.
func (m *model) endWorker() {
	if !m.stamped {
		return
	}
	for key, stamp := range m.last {
		if stamp != 0 && !m.matched[key] {
			m.want[key], m.matched[key] = stamp, stamp == m.got[key]
		}
	}
	clear(m.last)
	m.stamped = false
}

func (m *model) check() error {
	for key, got := range m.got {
		if got != m.want[key] {
			return fmt.Errorf("variable %d holds %d, but a serial run leaves %d", key, got, m.want[key])
		}
	}
	return nil
}
