package node

// The requests for tools, which every protocol has.

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func (p *partition) administer(call *protocol.Call) bool {
	var (
		work   func(*store.Journal) (wire.Result, error)
		tokens = p.n.scans
	)
	switch op := call.Op.(type) {
	case *wire.Request_Status:
		reply := statusReply(p.figures())
		if p.n.cfg.Etcds.Of(p.index).Space().Alarm {
			reply.Detail = store.ErrAlarm.Error()
		}
		call.Reply(reply)
		return true
	case *wire.Request_List:
		work = func(j *store.Journal) (wire.Result, error) { return p.list(j, op.List) }
	case *wire.Request_Dump:
		work = func(*store.Journal) (wire.Result, error) {
			page, err := p.n.cfg.Etcds.Of(p.index).Dump(p.ctx, p.index, op.Dump.Revision, string(op.Dump.From))
			return &wire.Reply_Page{Page: page}, err
		}
	case *wire.Request_Hold:
		tokens, work = p.n.gets, func(j *store.Journal) (wire.Result, error) {
			if op.Hold.Revision != 0 {
				return nil, j.Release(p.ctx, op.Hold.Revision)
			}
			revision, err := j.Hold(p.ctx)
			return &wire.Reply_Revision{Revision: revision}, err
		}
	default:
		return false
	}
	call.OnCancel = p.spawn(tokens, func(j *store.Journal) {
		switch result, err := work(j); {
		case err == nil:
			call.Reply(&wire.Reply{Result: result})
		case p.ctx.Err() != nil || errors.Is(err, store.ErrDeposed):
			call.Reply(wire.Fail(wire.Code_LOST, "partition %d has changed its leader", p.index))
		default:
			call.Reply(wire.Fail(wire.Code_REFUSED, "partition %d: %s", p.index, strings.ToValidUTF8(err.Error(), "?")))
		}
	})
	return true
}

// list reads the stored records, so it is the same for every protocol.
func (p *partition) list(j *store.Journal, m *wire.List) (wire.Result, error) {
	if len(m.From) == 0 {
		if err := p.awaitUndecided(j); err != nil {
			return nil, err
		}
	}
	const mostBytesRead = 16 << 20
	var (
		page         = new(wire.Page)
		weight, read int
		bad          error
	)
	err := j.Scan(p.ctx, store.Values+string(m.Prefix), store.Values+string(m.From), func(key string, value []byte) bool {
		if page.More = weight > wire.PageSize || read > mostBytesRead && weight > 0; page.More {
			return false
		}
		var it wire.Item
		if bad = store.Decode(key, value, &it); it.Exists {
			page.Records = append(page.Records, &wire.Change{Key: []byte(key[len(store.Values):])})
			weight += wire.Weight(len(key), 0)
		}
		read += len(value)
		return bad == nil
	})
	return &wire.Reply_Page{Page: page}, errors.Join(err, bad)
}

// awaitUndecided waits until the transactions that the partition has voted for
// have ended here. Some of them may have told their clients that they committed.
func (p *partition) awaitUndecided(j *store.Journal) error {
	var keys []string
	err := j.Scan(p.ctx, store.Undecided, "", func(key string, _ []byte) bool {
		keys = append(keys, key)
		return true
	})
	for deadline := time.Now().Add(3 * p.Settings().TransactionTimeout); len(keys) > 0 && err == nil; {
		var values [][]byte
		values, err = j.Get(p.ctx, keys)
		if !slices.ContainsFunc(values, func(value []byte) bool { return value != nil }) {
			keys = keys[len(values):]
		} else if sleep(p.ctx, 5*time.Millisecond); time.Now().After(deadline) || p.ctx.Err() != nil {
			return errors.New("it is waiting for a verdict from a partition that does not answer")
		}
	}
	return err
}
