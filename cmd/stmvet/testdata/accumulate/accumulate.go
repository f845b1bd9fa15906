package accumulate

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/mvtl/mvtl/stm"
)

var (
	n     stm.Var[int]
	name  stm.Var[string]
	calls int
)

type report struct {
	total int
	rows  []int
}

func (r *report) add(x int) { r.rows = append(r.rows, x) }
func (r *report) reset()    { *r = report{} }

func (r *report) fill(tx stm.Tx) error {
	r.total += n.Get(tx)
	return nil
}

func global(stm.Tx) {
	calls++ // want `update of calls builds on`
}

func notReset(r *report, counts map[string]int) {
	var (
		sum, most, late, sometimes int
		list                       []int
		text                       strings.Builder
		line                       string
	)
	stm.Atomically(func(tx stm.Tx) error {
		sum += n.Get(tx)               // want `^update of sum builds on what an earlier attempt left: reset the variable at the top of the block, or update it in tx.OnCommit$`
		most = max(most, n.Get(tx))    // want `assignment to most builds on`
		list = append(list, n.Get(tx)) // want `assignment to list builds on`
		counts["a"]++                  // want `builds on`
		counts[name.Get(tx)] = 1       // want `builds on`
		r.total = r.total + 1          // want `builds on`
		r.add(1)                       // want `call of add builds on`
		text.WriteString("x")          // want `strings.Builder.WriteString builds on`
		fmt.Fprint(&text, "x")         // want `fmt.Fprint builds on`
		line = fmt.Sprint(line, "x")   // want `assignment to line builds on`
		late++                         // want `builds on`
		late = 0
		if n.Get(tx) > 0 {
			sometimes = 0 // want `only some attempts`
		}
		sometimes++ // want `builds on`
		return nil
	})
	stm.Atomically(r.fill) // want `call of fill builds on`
	stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(func(stm.Tx) error {
			sum++ // want `builds on`
			return nil
		})
	})
}

func reset(r *report, counts map[string]int, sums, out []int, ids *atomic.Int64) {
	var (
		sum  int
		list []int
		text strings.Builder
	)
	step := func(tx stm.Tx) { sum += n.Get(tx) }
	stm.Atomically(func(tx stm.Tx) error {
		sum, list = 0, list[:0]
		clear(counts)
		r.reset()
		text.Reset()
		for i := range sums {
			sums[i] = 0
		}

		step(tx)
		list = append(list, n.Get(tx))
		counts[name.Get(tx)]++
		r.add(1)
		text.WriteString("x")
		sums[n.Get(tx)]++
		out[0] = n.Get(tx)
		slices.Sort(out)
		n.Set(tx, int(ids.Add(1)))
		tx.OnCommit(func() { calls++ })
		local := 0
		tx.Try(func(stm.Tx) error { local++; sum++; return nil })
		return r.fill(tx)
	})
}

func overwritten(vars map[string]*stm.Var[int]) (got int, all map[string]int) {
	all = map[string]int{}
	stm.Atomically(func(tx stm.Tx) error {
		got = n.Get(tx)
		for k, v := range vars {
			all[k] = v.Get(tx)
		}
		return nil
	})
	return got, all
}

func positive(tx stm.Tx) { tx.Check(n.Get(tx) > 0) }

func views() (sum int) {
	stm.View(func(tx stm.Tx) error {
		sum += n.Get(tx)
		return nil
	})
	stm.View(func(tx stm.Tx) error {
		sum += n.Get(tx) // want `builds on`
		positive(tx)
		return nil
	})
	return sum
}

func returned(sum *int) func(stm.Tx) error {
	return func(tx stm.Tx) error {
		*sum += n.Get(tx) // want `builds on`
		return nil
	}
}
