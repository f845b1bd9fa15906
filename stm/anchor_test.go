package stm_test

// A long block that writes what nobody else uses can commit in the past.

import (
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// An audit sums many accounts into a report, while transfers go on.
type audit struct {
	rt       *stm.Runtime
	accounts []stm.Var[int]
	report   *stm.Var[int] // one more than the last account, as the audit saw it
}

func newAudit() audit {
	a := audit{stm.New(), make([]stm.Var[int], 200), stm.NewVar(0)}
	must(a.rt, func(tx stm.Tx) { sum(tx, a.accounts); a.report.Get(tx) })
	return a
}

func (a audit) last() *stm.Var[int] { return &a.accounts[len(a.accounts)-1] }

func (a audit) look(tx stm.Tx) { a.report.Get(tx); a.last().Get(tx) }

// pay changes an account that a running audit has read, and one that it has not.
func (a audit) pay() { must(a.rt, func(tx stm.Tx) { transfer(tx, &a.accounts[0], a.last()) }) }

// run calls midway in each attempt, and returns how many there were.
func (a audit) run(t *testing.T, midway func(attempt int), opts ...stm.Option) (attempts int) {
	must(a.rt, func(tx stm.Tx) {
		attempts++
		half := sum(tx, a.accounts[:len(a.accounts)/2])
		midway(attempts)
		require.Zero(t, half+sum(tx, a.accounts[len(a.accounts)/2:]))
		a.report.Set(tx, a.last().Get(tx)+1)
	}, opts...)
	return attempts
}

func eachAudit(t *testing.T, test func(t *testing.T, a audit, policy stm.Option)) {
	for name, policy := range map[string]stm.Option{"default": {}, "Adaptive": adaptive, "TO": ordering} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, newAudit(), policy) })
		})
	}
}

func TestALongReaderCommitsInThePastAndHoldsUpNobody(t *testing.T) {
	eachAudit(t, func(t *testing.T, a audit, policy stm.Option) {
		for range 5 {
			attempts := a.run(t, func(int) { require.True(t, start(a.pay).finished()) }, policy)
			require.LessOrEqual(t, attempts, 2)
			require.Equal(t, a.last().Load(), a.report.Load(), "it comes just before the last payment")
		}
		require.Zero(t, a.rt.Stats().Escalations)
		require.Zero(t, a.rt.Stats().Waits)
	})
}

func TestALongReaderDoesNotCommitUnderAReadOfWhatItWrites(t *testing.T) {
	// Each sees a payment that the audit has missed, and no report.
	for name, look := range map[string]func(a audit) (leave func()){
		"Load": func(a audit) func() { a.last().Load(); a.report.Load(); return nil },
		"View": func(a audit) func() { mustView(a.rt, a.look); return nil },
		"commit": func(a audit) func() {
			must(a.rt, func(tx stm.Tx) { a.look(tx); stm.NewVar(0).Set(tx, 1) })
			return nil
		},
		"read-only commit": func(a audit) func() { must(a.rt, a.look); return nil },
		"error": func(a audit) func() {
			_ = a.rt.Atomically(func(tx stm.Tx) error { a.look(tx); return errBlock })
			return nil
		},
		"running attempt": func(a audit) func() {
			looked, gate := make(chan struct{}, 1), make(chan struct{})
			go must(a.rt, func(tx stm.Tx) { a.look(tx); looked <- struct{}{}; <-gate })
			<-looked
			return func() { close(gate) }
		},
		"aborted attempt": func(a audit) func() {
			own := stm.NewVar(0)
			_ = a.rt.Atomically(func(tx stm.Tx) error {
				own.Update(tx, increment)
				a.look(tx)
				elsewhere(func() { own.Store(5) })
				return nil
			}, stm.WithMaxAttempts(1))
			return nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a := newAudit()
				attempts := a.run(t, func(attempt int) {
					if attempt <= 2 {
						elsewhere(func() {
							a.pay()
							if leave := look(a); leave != nil {
								t.Cleanup(leave)
							}
						})
					}
				})
				require.Equal(t, 3, attempts)
				require.Equal(t, 3, a.report.Load(), "it comes after both payments")
			})
		})
	}
}

// The reader found no report before the audit began. So it may see the payment
// only if the audit has not come before that.
func TestAnOlderAttemptDoesNotStraddleACommitInThePast(t *testing.T) {
	for name, readsFirst := range map[string]bool{"reads before the commit": true, "reads after the commit": false} {
		for _, padding := range []int{0, 10, 50} { // the fast path changes its ways with the number of reads
			t.Run(fmt.Sprint(name, "/", padding), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					a, others, gate := newAudit(), make([]stm.Var[int], padding), make(chan struct{})
					var reader task
					var seen [][2]int
					a.run(t, func(attempt int) {
						switch attempt {
						case 1:
							elsewhere(a.pay)
							reader = start(func() {
								must(a.rt, func(tx stm.Tx) {
									report := a.report.Get(tx)
									sum(tx, others)
									<-gate
									seen = append(seen, [2]int{report, a.last().Get(tx)})
								})
							})
						case 2:
							if elsewhere(a.pay); readsFirst {
								close(gate)
								<-reader
							}
						}
					})
					if !readsFirst {
						close(gate)
						<-reader
						require.Equal(t, 2, a.report.Load())
					}
					if a.report.Load() == 2 {
						require.NotContains(t, seen, [2]int{0, 2})
					}
					require.NotEmpty(t, seen)
				})
			})
		}
	}
}

func TestALongReaderDoesNotOverlookAWriterOrALockerOfWhatItUpdates(t *testing.T) {
	for name, use := range map[string]func(a audit){
		"update": func(a audit) { must(a.rt, func(tx stm.Tx) { a.look(tx); a.report.Set(tx, -1) }) },
		"locker": func(a audit) { must(a.rt, a.look, pessimistic) },
	} {
		t.Run(name, func(t *testing.T) {
			a := newAudit()
			attempts := 0
			must(a.rt, func(tx stm.Tx) {
				sum(tx, a.accounts)
				a.report.Update(tx, increment)
				if attempts++; attempts <= 2 {
					elsewhere(func() { a.pay(); use(a) })
				}
			})
			require.Equal(t, 3, attempts)
		})
	}
}

func TestACommitInThePastDoesNotHideALaterStore(t *testing.T) {
	eachAudit(t, func(t *testing.T, a audit, policy stm.Option) {
		attempts := a.run(t, func(int) { elsewhere(func() { a.pay(); a.report.Store(-1) }) }, policy)
		require.LessOrEqual(t, attempts, 2)
		require.Equal(t, -1, a.report.Load())
	})
}
