package stale

import (
	"errors"
	"fmt"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

var (
	n        stm.Var[int]
	byName   collections.Map[string, int]
	queue    collections.Queue[int]
	errEmpty = errors.New("empty")
)

type result struct {
	found bool
	value int
}

func (r *result) mark() { r.found = true }

func (r *result) look(tx stm.Tx) {
	if n.Get(tx) > 0 {
		r.found = true
	}
}

func someAttempts(r *result, keys []string, out map[string]int) (flag bool, value int) {
	stm.Atomically(func(tx stm.Tx) error {
		if n.Get(tx) > 0 {
			flag = true // want `^assignment to flag happens in only some attempts, so a discarded one can leave its value: reset the variable at the top of the block$`
			r.mark()    // want `call of mark happens`
		}
		if x := n.Get(tx); x > value {
			value = x // want `only some attempts`
		}
		for _, k := range keys {
			if v, ok := byName.Get(tx, k); ok {
				out[k] = v // want `only some attempts`
			}
		}
		return nil
	})
	stm.Atomically(func(tx stm.Tx) error {
		if queue.Len(tx) == 0 {
			return nil
		}
		value, _ = queue.Pop(tx) // want `only some attempts`
		return nil
	})
	stm.Atomically(func(tx stm.Tx) error {
		switch {
		case len(keys) > 0 && n.Get(tx) > 0:
			flag = true // want `only some attempts`
		}
		r.look(tx) // want `call of look happens`
		return nil
	})
	stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(
			func(tx stm.Tx) error { queue.Pop(tx); return nil },
			func(stm.Tx) error { flag = true; return nil }, // want `only some attempts`
		)
	})
	stm.Atomically(func(tx stm.Tx) error {
		if len(keys) > 0 {
			if n.Get(tx) > 0 {
				flag = true // want `only some attempts`
			}
		}
		return nil
	})
	return flag, value
}

func everyAttempt(r *result, out map[string]int) (flag bool, value int) {
	stm.Atomically(func(tx stm.Tx) error {
		*r, flag = result{}, false
		clear(out)
		r.look(tx)
		if n.Get(tx) > 0 {
			flag, out["a"] = true, 1
		}
		return nil
	})
	stm.Atomically(func(tx stm.Tx) error {
		if n.Get(tx) > 0 {
			flag = true
		} else {
			flag = false
		}
		defer func() { value = 1 }()
		return nil
	})
	stm.Atomically(func(tx stm.Tx) error {
		for {
			if x, _ := queue.Pop(tx); x > 0 {
				value = x
				break
			}
		}
		return nil
	})
	stm.Atomically(func(tx stm.Tx) error {
		if n.Get(tx) == 0 {
			tx.Retry()
		}
		value = n.Get(tx)
		return nil
	})
	return flag, value
}

func toldByAnotherResult() (value int, ok bool, reason string) {
	stm.Atomically(func(tx stm.Tx) error {
		if ok = queue.Len(tx) > 0; ok {
			value, _ = queue.Pop(tx)
		}
		return nil
	})
	stm.Atomically(func(tx stm.Tx) error {
		if queue.Len(tx) == 0 {
			reason = "empty"
			return errEmpty
		}
		if n.Get(tx) > 0 {
			value = 1
			return nil
		}
		return fmt.Errorf("not yet")
	})
	stm.Atomically(func(tx stm.Tx) (err error) {
		if x, ok := queue.TryPop(tx); ok {
			value = x
		} else {
			err = errEmpty
		}
		return err
	})
	return value, ok, reason
}

func decidedOutside(verbose bool, op int, keys []string, out []int) (value int) {
	stm.Atomically(func(tx stm.Tx) error {
		if verbose {
			value = n.Get(tx)
		}
		for i, k := range keys {
			if k == "" {
				continue
			}
			out[i], _ = byName.Get(tx, k)
		}
		return nil
	})
	stm.Atomically(func(tx stm.Tx) error {
		if !verbose {
			return nil
		}
		switch op {
		case 1:
			value = n.Get(tx)
		case 2:
			n.Set(tx, 0)
		}
		return nil
	})
	return value
}

func once() (flag bool) {
	stm.View(func(tx stm.Tx) error {
		if n.Get(tx) > 0 {
			flag = true
		}
		return nil
	})
	return flag
}
