//go:build explore

package explore

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/mvtl/mvtl/internal/check/explore/sched"
	"github.com/mvtl/mvtl/internal/check/history"
)

// A judge checks the runs of one program. Most schedules give a history that
// it has passed already.
type judge struct {
	program program
	passed  map[string]bool
	key     []byte
	watch   func(*world) // sees each run that passes, if it is set
}

func newJudge(p program) *judge { return &judge{program: p, passed: make(map[string]bool)} }

// test is a [sched.Test].
func (j *judge) test(run *sched.Run) error {
	wd, err := play(run, j.program)
	if err != nil {
		return err
	}
	if j.key = wd.appendKey(j.key[:0]); !j.passed[string(j.key)] {
		h := wd.history()
		if err := errors.Join(j.checkHistory(h), j.checkReruns(wd)); err != nil {
			return fmt.Errorf("%w\nhistory, where k0 to k4 are x, y, z, u and v:\n%s", err, join(h.Txns, "\n"))
		}
		j.passed[string(j.key)] = true
	}
	if j.watch != nil {
		j.watch(wd)
	}
	return nil
}

func (wd *world) history() history.History {
	h := history.History{Initial: make([]history.Value, numVariables)}
	for i := range wd.clients {
		h.Txns = append(h.Txns, wd.clients[i].txns...)
	}
	return h
}

// appendKey encodes all that can differ between two histories of a program.
func (wd *world) appendKey(key []byte) []byte {
	for i := range wd.clients {
		for _, t := range wd.clients[i].txns {
			key = append(key, byte(i), byte(t.Call), byte(t.Return), byte(t.Outcome), byte(len(t.Ops)))
			for _, o := range t.Ops {
				key = binary.AppendUvarint(append(key, byte(o.Key)), uint64(o.Value))
			}
		}
	}
	return key
}

func (j *judge) checkHistory(h history.History) error {
	check := history.Check
	if j.program.opaque() {
		check = history.CheckStrictAttempts
	}
	if err := check(h); err != nil {
		return err
	}
	if err := history.CheckSerial(h); err != nil {
		return err
	}
	for _, t := range h.Txns {
		if t.Outcome == history.Aborted && !couldSee(h, t) {
			return fmt.Errorf("torn view: no serial order of any of the commits explains %v", t)
		}
	}
	return nil
}

// couldSee reports whether an aborted attempt fits a serial order of the
// commits before its call and some of those that overlap it. It need not fit
// them all: once its locks are gone, another may commit under its snapshot.
func couldSee(h history.History, attempt history.Txn) bool {
	attempt.Outcome = history.Failed
	var optional []history.Txn
	required := []history.Txn{attempt}
	for _, t := range h.Txns {
		switch {
		case t.Outcome != history.Committed || t.Call > attempt.Return || !slices.ContainsFunc(t.Ops, isWrite):
		case t.Return < attempt.Call:
			required = append(required, t)
		default:
			optional = append(optional, t)
		}
	}
	for omitted := range 1 << len(optional) {
		txns := slices.Clone(required)
		for i, t := range optional {
			if omitted&(1<<i) == 0 {
				txns = append(txns, t)
			}
		}
		if history.CheckSerial(history.History{Initial: h.Initial, Txns: txns}) == nil {
			return true
		}
	}
	return false
}

func isWrite(o history.Op) bool { return o.Kind == history.Write }

// checkReruns holds a View, and a Critical transaction that has no rival, to
// one attempt unless they call Retry.
func (j *judge) checkReruns(wd *world) error {
	criticals := 0
	for _, calls := range j.program.threads {
		if slices.ContainsFunc(calls, func(c call) bool { return unwrap(c.policy) == critical }) {
			criticals++
		}
	}
	for i := range wd.clients {
		for _, c := range wd.clients[i].reruns {
			retries := slices.ContainsFunc(c.ops, func(o op) bool {
				return o.kind == awaitOp || o.kind == eitherOp || o.kind == stopOp || o.kind == awaitOrStopOp
			})
			if !retries && (c.kind == viewCall || c.kind == watchCall || unwrap(c.policy) == critical && criticals == 1) {
				return fmt.Errorf("%v ran more than once", c)
			}
		}
	}
	return nil
}
