package helpers

import (
	"bytes"
	"iter"
	"os"
	"sync"

	"example.com/app/helpers/audit"
	"github.com/mvtl/mvtl/stm"
)

var (
	mu   sync.Mutex
	once sync.Once
)

func locked() { mu.Lock(); defer mu.Unlock() }
func lazy()   { once.Do(func() { println() }) }

func ping(n int) {
	if n > 0 {
		pong(n - 1)
	}
	println()
}

func pong(n int) { ping(n) }

func received(c chan int) iter.Seq[int] {
	return func(yield func(int) bool) { yield(<-c) }
}

func reportedOnce(stm.Tx) {
	println() // want `does I/O`
}

func calls(tx stm.Tx, b *audit.Book[int], c chan int) {
	locked()                   // want `^sync.Mutex.Lock \(via locked\) in a transaction`
	pong(1)                    // want `println \(via pong, ping\) does I/O`
	audit.Record("x")          // want `log.Print \(via audit.Record, write\) does I/O`
	b.Len()                    // want `stm.Var.Load \(via audit.Book.Len\) reads outside`
	b.Entries(tx)[0] = 1       // want `changes memory`
	audit.Zero(b.Entries(tx))  // want `call of audit.Zero changes memory`
	audit.Format(os.Stdout, 1) // want `fmt.Fprint \(via audit.Format\) does I/O`
	audit.Now(func() {
		println() // want `does I/O`
	})
	for range received(c) { // want `channel receive \(via received\)`
	}

	audit.Print(tx, b)           // want `log.Print \(via audit.Print\) does I/O`
	audit.Dump(tx, b, os.Stdout) // want `fmt.Fprint \(via audit.Dump\) does I/O`

	audit.Dump(tx, b, new(bytes.Buffer))
	reportedOnce(tx)
	lazy()
	audit.Zero(make([]int, 1))
	audit.Format(new(bytes.Buffer), 1)
	audit.Later(tx, func() { println() })
}

func views(b *audit.Book[int]) {
	audit.Read(func(tx stm.Tx) error {
		audit.Print(tx, b)
		audit.Dump(tx, b, os.Stdout)
		b.Clear(tx) // want `stm.Var.Set \(via audit.Book.Clear\) writes in a read-only block`
		return nil
	})
}

func closureFromOutside() {
	say := func() { println() }
	say()
	stm.Atomically(func(tx stm.Tx) error {
		say() // want `println \(via say\) does I/O`
		tx.OnCommit(say)
		return nil
	})
}
