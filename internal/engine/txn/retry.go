package txn

import "runtime/trace"

// Verdict returns what the block must panic with unless ok, so as to be rerun
// once something it read has changed. If ok, it returns nil unless the attempt
// cannot go on. Leaving the panic to a caller that is inlined into the block
// spares the runtime two frames, each of which it would unwind twice.
func (h Handle) Verdict(ok bool) any {
	t := h.txn
	switch {
	case t == nil || t.guard() != h.status:
		return h.refusal()
	case ok:
		return nil
	case t.alternatives == 0 && len(t.reads) == 0 && t.ctx == nil && !t.logsNothing():
		return misuseRetryForever
	}
	t.fate = retrying
	t.status.Store(t.status.Load() | doomed)
	return signal{}
}

// awaitChange sleeps until a cell that the last attempt read has a newer version.
func (t *Txn) awaitChange() {
	if t.isNested() {
		panic(misuseNestedWait)
	}
	alarm, joined := t.holder.Arm(), 0
	for joined < len(t.reads) && t.reads[joined].cell.Sleep(t.reads[joined].state, alarm) {
		joined++
	}
	if joined == len(t.reads) {
		if trace.IsEnabled() {
			defer t.traceRegion("stm.retry").End()
		}
		t.holder.Park(t.ctx, 0)
	}
	for _, r := range t.reads[:joined] {
		r.cell.Rise(r.state, alarm)
	}
}
