package protocol

import "github.com/mvtl/mvtl/remote/internal/wire"

// Watchers are the transactions in Retry, by the keys that they read. The zero
// Watchers is ready.
type Watchers struct {
	byKey map[string]map[*Call]struct{}
}

// Add has a [wire.Watch] wait for Wake of one of its keys.
func (w *Watchers) Add(call *Call) {
	if w.byKey == nil {
		w.byKey = map[string]map[*Call]struct{}{}
	}
	for _, key := range call.GetWatch().Keys {
		calls := w.byKey[string(key)]
		if calls == nil {
			calls = map[*Call]struct{}{}
			w.byKey[string(key)] = calls
		}
		calls[call] = struct{}{}
	}
	call.OnCancel = func() { w.remove(call) }
}

// AddUnlessChanged is Add, but answers at once if a key's newest version is
// not the one that was read. news gives the answer.
func (w *Watchers) AddUnlessChanged(call *Call, newest func(key []byte) *wire.Item, news func(key []byte) *wire.Reply) {
	m := call.GetWatch()
	for i, key := range m.Keys {
		if newest(key).Watched() != m.Stamps[i] {
			call.Reply(news(key))
			return
		}
	}
	w.Add(call)
}

// Wake answers the watchers of a key.
func (w *Watchers) Wake(key []byte, news func(key []byte) *wire.Reply) {
	for call := range w.byKey[string(key)] {
		w.remove(call)
		call.Reply(news(key))
	}
}

func (w *Watchers) remove(call *Call) {
	for _, key := range call.GetWatch().Keys {
		calls := w.byKey[string(key)]
		if delete(calls, call); len(calls) == 0 {
			delete(w.byKey, string(key))
		}
	}
}

// Len returns the number of keys that are watched.
func (w *Watchers) Len() int { return len(w.byKey) }
