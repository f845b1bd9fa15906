package audit

import (
	"fmt"
	"io"
	"log"

	"github.com/mvtl/mvtl/stm"
)

type Book[T any] struct{ entries stm.Var[[]T] }

func (b *Book[T]) Entries(tx stm.Tx) []T { return b.entries.Get(tx) }
func (b *Book[T]) Len() int              { return len(b.entries.Load()) }

func Record(s string)           { write(s) }
func write(s string)            { log.Print(s) }
func Format(w io.Writer, x int) { fmt.Fprint(w, x) }
func Zero[T any](s []T)         { clear(s) }
func Now(f func())              { f() }
func Later(tx stm.Tx, f func()) { tx.OnCommit(f) }

func (b *Book[T]) Clear(tx stm.Tx) { b.entries.Set(tx, nil) }

func Read(fn func(stm.Tx) error) error { return stm.View(fn) }

func Dump(tx stm.Tx, b *Book[int], w io.Writer) { fmt.Fprint(w, b.Entries(tx)) }

// Print is called only from a view in this package.
func Print(tx stm.Tx, b *Book[int]) { printEntries(tx, b) }

func printEntries(tx stm.Tx, b *Book[int]) { log.Print(b.Entries(tx)) }

func PrintNow(b *Book[int]) error {
	return Read(func(tx stm.Tx) error { Print(tx, b); return nil })
}
