package theorems

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/schedule"
)

// mvto is a model of MVTO+: multiversion timestamp ordering that keeps writes
// back until commit. It has no locks. Each version has a read timestamp.
type mvto struct {
	versions map[string][]*mvtoVersion
	txns     map[string]*mvtoTxn
}

type mvtoVersion struct {
	written, read clock.Timestamp
	value         int
}

type mvtoTxn struct {
	ts     clock.Timestamp
	writes map[string]int
}

// runMVTO returns the trace that MVTO+ gives for w.
func runMVTO(w workload) (trace schedule.Trace) {
	m := mvto{map[string][]*mvtoVersion{}, map[string]*mvtoTxn{}}
	for _, key := range keys {
		m.versions[key] = []*mvtoVersion{{}}
	}
	for _, s := range w {
		trace = append(trace, schedule.Turn{Event: schedule.Event{Step: s, Result: m.step(s)}})
	}
	return trace
}

func (m mvto) before(key string, ts clock.Timestamp) *mvtoVersion {
	best := m.versions[key][0]
	for _, v := range m.versions[key] {
		if best.written < v.written && v.written < ts {
			best = v
		}
	}
	return best
}

func (m mvto) step(s schedule.Step) schedule.Result {
	switch t := m.txns[s.Txn]; s.Op {
	case schedule.Begin:
		m.txns[s.Txn] = &mvtoTxn{s.At, map[string]int{}}
	case schedule.Write:
		t.writes[s.Key] = s.Value
	case schedule.Read:
		value, own := t.writes[s.Key]
		if !own {
			v := m.before(s.Key, t.ts)
			value, v.read = v.value, max(v.read, t.ts)
		}
		return schedule.Result{Kind: schedule.Got, Value: value}
	case schedule.Commit:
		return m.commit(t)
	case schedule.Fail:
		return schedule.Result{Kind: schedule.Failed}
	case schedule.Cancel:
		return schedule.Result{Kind: schedule.Canceled}
	}
	return schedule.Result{Kind: schedule.OK}
}

func (m mvto) commit(t *mvtoTxn) schedule.Result {
	for key := range t.writes {
		if m.before(key, t.ts).read > t.ts {
			return schedule.Result{Kind: schedule.Aborted, Cause: schedule.ByWrite}
		}
	}
	for key, value := range t.writes {
		m.versions[key] = append(m.versions[key], &mvtoVersion{written: t.ts, value: value})
	}
	return schedule.Result{Kind: schedule.Committed, At: t.ts}
}
