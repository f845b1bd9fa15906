package unseen

import (
	"context"
	"crypto/rand"
	"io"
	"sync"
	"sync/atomic"

	"github.com/mvtl/mvtl/stm"
)

type counter interface {
	Inc()
	With(label string) counter
	Clone() counter
	Value() int
	Fill(*int)
	Flush() error
	Push(context.Context) error
	Record(stm.Tx)
}

type service struct {
	hits     counter
	onChange func(int)
	valid    func(int) bool
}

type tally struct{ n int }

func (t *tally) Inc() { t.n++ }

var (
	n       stm.Var[int]
	hook    stm.Var[func()]
	entropy = rand.Reader
)

func (s *service) count()                    { s.hits.Inc() }
func bump(c interface{ Inc() })              { c.Inc() }
func each(tx stm.Tx, f func(int))            { f(n.Get(tx)) }
func abandon(_ stm.Tx, c context.CancelFunc) { c() } // want `c is called for its effect`

func (s *service) calls(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	stm.Atomically(func(tx stm.Tx) error {
		cancel()                // want `^cancel is called for its effect in a transaction, which may rerun or abort: call it in tx.OnCommit$`
		s.hits.Inc()            // want `s.hits.Inc is called`
		s.hits.With("a").Inc()  // want `is called`
		s.hits.Flush()          // want `is called`
		s.onChange(1)           // want `s.onChange is called`
		hook.Get(tx)()          // want `is called`
		s.count()               // want `s.hits.Inc \(via count\) is called`
		bump(s.hits)            // want `c.Inc \(via bump\) is called`
		each(tx, s.onChange)    // want `f \(via each\) is called`
		return s.hits.Push(ctx) // want `is called`
	})
	stm.Atomically(func(tx stm.Tx) error {
		var x int
		s.hits.Fill(&x)
		s.hits.Record(tx)
		s.hits.Clone().Inc()
		tx.Check(s.valid(s.hits.Value()))
		bump(new(tally))
		each(tx, func(int) {})
		_, stop := context.WithCancel(ctx)
		defer stop()
		tx.OnCommit(cancel)
		tx.OnCommit(s.hits.Inc)
		_, err := io.ReadFull(entropy, make([]byte, 16))
		return err
	})
}

func remember(m *sync.Map) { m.Store(1, 1) }

func shared(seen *sync.Map, hits *atomic.Int64, done *atomic.Bool, plain *int32) {
	stm.Atomically(func(tx stm.Tx) error {
		seen.Store("a", 1)          // want `^sync.Map.Store is not undone if the transaction reruns or aborts`
		seen.LoadOrStore("a", 1)    // want `is not undone`
		seen.Delete("a")            // want `is not undone`
		seen.Store("tx", tx)        // want `is not undone` `lets a Tx outlive`
		remember(seen)              // want `call of remember is not undone`
		hits.Add(1)                 // want `is not undone`
		done.Store(true)            // want `is not undone`
		atomic.StoreInt32(plain, 1) // want `is not undone`

		seen.Load("a")
		n.Set(tx, int(hits.Add(1)))
		remember(new(sync.Map))
		return nil
	})
}
