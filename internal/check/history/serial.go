package history

import "slices"

// CheckSerial searches for an order of h's committed and failed transactions
// that agrees with real time and with every read, and returns a [*ViolationError] if
// there is none. Any other error means that h is malformed. It is exact, but
// only for short histories (see [Model.Check]), and it ignores aborted attempts.
//
// It shares no logic with [Check], so each is a test of the other.
func CheckSerial(h History) error {
	if err := h.validate(); err != nil {
		return err
	}
	type event = Event[Txn, struct{}]
	var events []event
	for _, t := range h.Txns {
		if t.Outcome != Aborted {
			events = append(events, event{Client: t.Client, Call: t.Call, Return: t.Return, Input: t})
		}
	}
	return Model[[]Value, Txn, struct{}]{
		Initial:  h.Initial,
		Step:     runAlone,
		Equal:    slices.Equal[[]Value],
		Describe: func(e event) string { return e.Input.String() },
	}.Check(events)
}

// runAlone runs t on a copy of before, and reports whether its reads agree.
func runAlone(before []Value, t Txn, _ struct{}) (after []Value, ok bool) {
	after = slices.Clone(before)
	var restore []Op // the old value for each write in force
	for _, op := range t.Ops {
		switch op.Kind {
		case Read:
			if after[op.Key] != op.Value {
				return nil, false
			}
		case Write:
			restore = append(restore, Op{Write, op.Key, after[op.Key]})
			after[op.Key] = op.Value
		case Undo:
			for _, old := range slices.Backward(restore[op.Value:]) {
				after[old.Key] = old.Value
			}
			restore = restore[:op.Value]
		}
	}
	if t.Outcome != Committed {
		return before, true
	}
	return after, true
}
