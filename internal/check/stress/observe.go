package stress

import (
	"context"
	"errors"
	"sync"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/stm"
)

// snapshot reads a Snapshot several times, from several goroutines, between
// writes. All those reads must fit one instant within the call that took it.
func (w *worker) snapshot() {
	w.log.Call("Snapshot")
	s := w.rig.runtime.NewSnapshot()
	defer s.Close()
	w.log.Attempt()
	w.log.TookEffect()
	for range 1 + w.rng.IntN(3) {
		keys, values := [2]history.Key{w.sharedKey(), w.keyToLoad()}, [2]value{}
		var readers sync.WaitGroup
		for i, key := range keys {
			readers.Go(func() {
				if err := s.View(func(tx stm.Tx) error { values[i] = w.rig.vars[key].get(tx); return nil }); err != nil {
					w.fail(err)
				}
			})
		}
		w.partner.overwrite(w.sharedKey())
		readers.Wait()
		for i, key := range keys {
			w.log.Read(key, values[i])
		}
	}
	w.finish(history.Committed)
}

// watch watches the private variable, and perhaps a shared one, and has one of
// them written. A channel that stays open is a hang.
func (w *worker) watch() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	keys := []history.Key{w.private, w.sharedKey()}[:1+w.rng.IntN(2)]
	w.log.Call("Watch")
	changed, err := w.rig.runtime.Watch(ctx, func(tx stm.Tx) error {
		w.log.Attempt()
		for _, key := range keys {
			w.log.Read(key, w.rig.vars[key].get(tx))
			w.maybeYield()
		}
		return nil
	})
	w.finish(history.Committed)
	if err != nil {
		w.fail(err)
		return
	}
	select {
	case <-changed:
		if len(keys) == 1 {
			w.fail(errors.New("a watch fired, though nothing that it read was written"))
		}
	default:
	}
	if w.rng.IntN(4) > 0 {
		w.partner.overwrite(keys[w.rng.IntN(len(keys))])
		<-changed
	}
}
