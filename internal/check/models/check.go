package models

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/stm"
)

var errUndo = errors.New("undo")

// CheckAlone grows, shrinks and grows the collection, each in that many random
// transactions, and returns an error if a result is not the model's. One
// transaction in five is abandoned.
func (s Subject) CheckAlone(seed uint64, phase int) error {
	rng := rand.New(rand.NewPCG(seed, 1))
	var state []int
	for i := range 3 * phase {
		ops := s.draw(rng, i/phase != 1, 1+rng.IntN(12))
		if i%phase == phase-1 {
			ops = append(ops, whole...)
		}
		var results [][]int
		way := rng.IntN(20)
		if err := s.end(way, func(tx stm.Tx) { results = s.run(tx, ops) }); err != nil {
			return fmt.Errorf("seed %d, step %d: %w", seed, i, err)
		}
		next, ok := s.check(state, ops, results)
		if !ok {
			return fmt.Errorf("seed %d, step %d: in %v, %v gave %v", seed, i, state, ops, results)
		}
		if way >= waysToAbandon {
			state = next
		}
	}
	return nil
}

const waysToAbandon = 4

// end runs block in one of the ways that must leave no trace, or else commits it.
func (s Subject) end(way int, block func(stm.Tx)) (err error) {
	fail := func(tx stm.Tx) error {
		block(tx)
		return errUndo
	}
	defer func() {
		if errors.Is(err, errUndo) {
			err = nil
		}
	}()
	switch way {
	case 0:
		return s.Atomically(fail)
	case 1:
		return s.Atomically(infallible(func(tx stm.Tx) { _ = tx.Try(fail) }))
	case 2:
		return s.Atomically(func(tx stm.Tx) error {
			return tx.OrElse(infallible(func(tx stm.Tx) { block(tx); tx.Retry() }), infallible(func(stm.Tx) {}))
		})
	case 3:
		defer func() {
			if cause := recover(); cause != nil && cause != any(errUndo) {
				panic(cause)
			}
		}()
		return s.Atomically(func(tx stm.Tx) error { panic(fail(tx)) })
	}
	return s.Atomically(infallible(block))
}

// CheckTogether has goroutines make random transactions, in that many rounds. It
// returns an error unless some order of them agrees with both real time and the model.
func (s Subject) CheckTogether(seed uint64, rounds int) error {
	const clients, calls = 3, 3
	var (
		log  history.Log[[]op, [][]int]
		wg   sync.WaitGroup
		errs [clients]error
	)
	call := func(client int, ops []op) {
		log.Do(client, ops, func() [][]int {
			results, err := s.transact(ops)
			errs[client] = errors.Join(errs[client], err)
			return results
		})
	}
	for round := range rounds {
		for client := range clients {
			wg.Go(func() {
				rng := rand.New(rand.NewPCG(seed, uint64(round*clients+client)))
				for range calls {
					call(client, s.draw(rng, round < rounds*3/4, 1+rng.IntN(4)))
				}
			})
		}
		wg.Wait()
		// This settles the order so far, or the search would be exponential in a queue's length.
		call(0, whole)
	}
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	return history.Model[[]int, []op, [][]int]{Step: s.check, Equal: slices.Equal[[]int]}.Check(log.Events())
}

// transact runs ops as one transaction, which is a View if they only read.
func (s Subject) transact(ops []op) (results [][]int, err error) {
	run := s.View
	if slices.ContainsFunc(ops, func(o op) bool { return s.methods[o.name].writes }) {
		run = s.Atomically
	}
	err = run(infallible(func(tx stm.Tx) {
		results = s.run(tx, ops[:1])
		runtime.Gosched() // so that blocks overlap even on one core
		results = append(results, s.run(tx, ops[1:])...)
	}))
	return results, err
}
