package mvtl

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// horizonLead trades durable writes against the pause at a fail-over.
const horizonLead = time.Second

const horizonMark protocol.Mark = "horizon"

// A horizon is a durable timestamp that no read lock is above. It stands for
// all of them, which live only in memory. A deposed leader cannot move it.
type horizon struct {
	p              protocol.Partition
	durable, asked clock.Timestamp
}

func (h *horizon) load() (clock.Timestamp, error) {
	stored, err := horizonMark.Load(h.p)
	h.durable, h.asked = clock.Timestamp(stored), clock.Timestamp(stored)
	return h.durable, err
}

// cover calls then once the horizon is at ts or above. Under steady load it
// has been moved in time, and then is called at once.
func (h *horizon) cover(ts clock.Timestamp, then func()) {
	if ts > clock.Zero && ts > h.asked.Add(-horizonLead/2) {
		h.raise(ts.Add(horizonLead))
	}
	if ts <= h.durable {
		then()
	} else {
		h.p.Write(nil, then)
	}
}

func (h *horizon) raise(ts clock.Timestamp) {
	if ts > h.asked {
		h.asked = ts
		h.p.Write([]*wire.Change{horizonMark.Put(int64(ts))}, func() { h.durable = ts })
	}
}
