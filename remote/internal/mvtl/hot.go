package mvtl

// How a client guesses which reads should queue (queue.go). A wrong guess costs
// only time.

import (
	"sync"
	"time"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// hotFor is how long a key is hot after the last sign of it.
const hotFor = time.Second

// hotKeys are those that attempts have lately read first, written, and had to
// contend for. A key may push out another.
type hotKeys struct {
	mu    sync.Mutex
	slots [1024]struct {
		hash  uint64
		until int64
	}
}

func (h *hotKeys) has(key []byte, now int64) bool {
	hash := wire.Hash(key)
	h.mu.Lock()
	defer h.mu.Unlock()
	slot := h.slots[hash%uint64(len(h.slots))]
	return slot.hash == hash && slot.until > now
}

func (h *hotKeys) set(key []byte, until int64) {
	hash := wire.Hash(key)
	h.mu.Lock()
	defer h.mu.Unlock()
	slot := &h.slots[hash%uint64(len(h.slots))]
	slot.hash, slot.until = hash, until
}

// A firstRead is the key that an attempt began by reading, if it did.
type firstRead struct {
	mayQueue bool // the call names no policy, so the interval is ours to move
	key      []byte
	queued   bool
	written  bool
}

func (a *attempt) queueIfHot(key []byte, m *wire.MvtlLock) {
	if a.first.mayQueue && len(m.Writes) == 0 {
		m.Queue = a.hot.has(key, a.Now())
		a.first.key, a.first.queued = key, m.Queue
	}
}

func (a *attempt) noteConflict(err error) {
	if a.first.written && link.Code(err) == wire.Code_CONFLICT {
		a.hot.set(a.first.key, a.Now()+int64(hotFor))
	}
}

// judgeGuess comes at the end of an attempt. Those who only read a key would
// queue for nothing.
func (a *attempt) judgeGuess() {
	switch {
	case !a.first.queued || len(a.sites) == 0 || !a.sites[0].read:
	case !a.first.written:
		a.hot.set(a.first.key, 0)
	case a.sites[0].unconfirmed:
		a.hot.set(a.first.key, a.Now()+int64(hotFor))
	}
}
