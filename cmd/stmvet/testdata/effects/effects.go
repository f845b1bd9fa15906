package effects

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mvtl/mvtl/stm"
)

var n stm.Var[int]

func inputOutput(tx stm.Tx, f *os.File, r io.Reader) {
	fmt.Println(n.Get(tx))        // want `^fmt.Println does I/O in a transaction, which may rerun or abort: do it before the block, or in tx.OnCommit$`
	println()                     // want `println does I/O`
	fmt.Fprintln(os.Stderr)       // want `fmt.Fprintln does I/O`
	log.Printf("")                // want `log.Printf does I/O`
	os.ReadFile("x")              // want `os.ReadFile does I/O`
	f.Sync()                      // want `os.File.Sync does I/O`
	bufio.NewScanner(r).Scan()    // want `bufio.Scanner.Scan does I/O`
	io.Copy(new(bytes.Buffer), r) // want `io.Copy does I/O`
	defer fmt.Println()           // want `fmt.Println does I/O`
}

func inMemory(tx stm.Tx, f *os.File) error {
	var b bytes.Buffer
	fmt.Fprintln(&b, fmt.Sprint(n.Get(tx)), os.Getenv("X"), f.Name(), time.Now())
	var w io.Writer = &b
	w.Write(nil)
	io.ReadAll(strings.NewReader("x"))
	return fmt.Errorf("%s", b.String())
}

func channels[C ~chan int](ctx context.Context, tx stm.Tx, c C) {
	c <- 1         // want `channel send in a transaction cannot be undone: do it in tx.OnCommit`
	n.Set(tx, <-c) // want `channel receive .* receive before the block`
	close(c)       // want `channel close`
	for range c {  // want `range over a channel`
	}
	select { // want `select .* tx.OrElse`
	case <-ctx.Done():
	case c <- 1:
		println() // want `does I/O`
	}
	_, _, _ = make(chan int), len(c), ctx.Err()
}

type guarded struct {
	sync.RWMutex
	wg sync.WaitGroup
}

func (g *guarded) concurrency(tx stm.Tx, l sync.Locker) {
	go println()                 // want `go statement starts a goroutine on every attempt`
	g.wg.Go(func() {})           // want `sync.WaitGroup.Go starts a goroutine`
	time.AfterFunc(1, func() {}) // want `time.AfterFunc starts a goroutine`
	g.wg.Done()                  // want `sync.WaitGroup.Done .* signal in tx.OnCommit`
	g.RLock()                    // want `sync.RWMutex.RLock .* keep the guarded state in a Var`
	l.Lock()                     // want `sync.Locker.Lock`
	unlock := g.RUnlock
	unlock()      // want `sync.RWMutex.RUnlock`
	time.Sleep(1) // want `time.Sleep stalls a transaction`
}

type (
	Txn   = stm.Tx
	Block func(Txn) error
)

func everyKindOfBlock(ctx context.Context, rt *stm.Runtime, jobs *stm.Var[func()]) Block {
	println()
	stm.View(func(tx Txn) error { println(); tx.Retry(); return nil })   // want `does I/O`
	rt.AtomicallyContext(ctx, func(Txn) error { println(); return nil }) // want `does I/O`
	stm.Atomically(func(tx stm.Tx) error {
		n.Update(tx, func(i int) int { println(); return i })                 // want `does I/O`
		tx.Try(func(stm.Tx) error { println(); return nil })                  // want `does I/O`
		slices.IndexFunc([]int{1}, func(int) bool { println(); return true }) // want `does I/O`
		func() { println() }()                                                // want `does I/O`
		for range slices.Values([]int{1}) {
			println() // want `does I/O`
		}
		jobs.Set(tx, func() { println("stored, not called") })
		return tx.OrElse(
			func(stm.Tx) error { println(); return nil }, // want `does I/O`
			func(stm.Tx) error { println(); return nil }, // want `does I/O`
		)
	})
	return func(Txn) error { println(); return nil } // want `does I/O`
}

func onCommit(tx stm.Tx, g *guarded, c chan int) {
	got := n.Get(tx)
	tx.OnCommit(func() {
		g.Lock()
		fmt.Println(got, n.Load())
		c <- got
		go println()
	})
	tx.OnCommit(g.Unlock)
	hook := func() { close(c) }
	tx.OnCommit(hook)
}
