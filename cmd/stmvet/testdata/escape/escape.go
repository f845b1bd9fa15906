package escape

import (
	"context"
	"sync"
	"time"

	"github.com/mvtl/mvtl/stm"
)

var (
	n      stm.Var[int]
	global stm.Tx
)

type session struct {
	tx   stm.Tx
	name string
}

func newSession(tx stm.Tx) *session { return &session{tx: tx} }

func (s *session) read() int { return n.Get(s.tx) }
func (s *session) bump()     { n.Set(s.tx, s.read()+1) }

func (s *session) bind(tx stm.Tx) {
	s.tx = tx // want `assignment to s.tx lets a Tx outlive its block: pass the Tx as an argument`
}

func escapes(ctx context.Context, c chan stm.Tx, v *stm.Var[*session]) {
	var (
		saved stm.Tx
		all   []stm.Tx
		later func() int
		s     *session
	)
	stm.Atomically(func(tx stm.Tx) error {
		global = tx                             // want `assignment to global lets a Tx outlive`
		saved = tx                              // want `assignment to saved lets`
		all = []stm.Tx{tx}                      // want `assignment to all lets`
		later = func() int { return n.Get(tx) } // want `assignment to later lets`
		s = newSession(tx)                      // want `assignment to s lets`
		ctx = context.WithValue(ctx, "tx", tx)  // want `assignment to ctx lets`
		v.Set(tx, &session{tx: tx})             // want `stm.Var.Set lets`
		c <- tx                                 // want `channel send in a` `channel send hands a Tx to another goroutine`
		go n.Get(tx)                            // want `starts a goroutine` `go statement hands`
		go func() { n.Set(tx, 1) }()            // want `starts a goroutine` `go statement hands`
		return nil
	})
	_, _, _, _ = saved, all, later, s
}

type pool struct{ work chan func() }

func (p *pool) submit(f func()) { p.work <- func() { f() } }
func spawn(f func())            { go func() { f() }() }
func spawnTwice(f func())       { spawn(f); spawn(f) }

func goroutines(p *pool, wg *sync.WaitGroup) {
	stm.View(func(tx stm.Tx) error {
		read := func() { n.Get(tx) }
		wg.Go(read)              // want `^sync.WaitGroup.Go hands a Tx to another goroutine`
		time.AfterFunc(1, read)  // want `time.AfterFunc hands`
		spawnTwice(read)         // want `spawnTwice hands`
		p.submit(read)           // want `submit hands`
		go newSession(tx).read() // want `go statement hands`

		got := n.Get(tx)
		show := func() { println(got) }
		wg.Go(show)
		spawn(show)
		p.submit(show)
		return nil
	})
}

func afterCommit(tx stm.Tx) {
	tx.OnCommit(func() {
		println(n.Get(tx)) // want `OnCommit function uses a Tx after its block has ended: read the values in the block`
	})
	s := newSession(tx)
	tx.OnCommit(func() { s.bump() }) // want `uses a Tx after`
	tx.OnCommit(s.bump)              // want `uses a Tx after`
	tx.OnCommit(func() { println(s.name) })
}

func staysInside() (got int) {
	stm.Atomically(func(tx stm.Tx) error {
		alias := tx
		var s session
		s.tx = alias
		read := func() int { return n.Get(tx) }
		got = read() + s.read() + newSession(tx).read()
		return nil
	})
	return got
}
