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
