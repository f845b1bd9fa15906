// Package schedule runs transactions one step at a time, in an order that a
// script gives, and checks the result of each step. It drives any [System], and
// imports none: package local is the one for package stm.
//
// # Scripts
//
// A script is a table. Rows are steps, and columns are policies:
//
//	schedule A serial abort
//	floor off
//	under           | TO Ghostbuster  | EpsilonClock(10)
//	T2 begin at 20
//	T2 read X       | 0
//	T2 commit       | committed at 20 | committed at 10
//	T1 begin at 15
//	T1 write X 1
//	T1 commit       | aborted         | committed at 11
//
// It runs once for each policy, on a new system. A file holds any number of
// scripts. A # starts a comment. These lines come before the steps:
//
//	schedule TITLE        starts a script
//	floor on|off|both     off gives the paper's algorithms; the default is on
//	init X=1 Y=2          values to start with; the default is 0
//	under | P Q | R       the policies of each column
//	under every policy    one column, with each built-in policy
//	under every mix       the same, but each transaction picks its own
//
// A step begins with the name of its transaction, which has a capital:
//
//	T begin [POLICY] [at TIME] [attempts N]
//	T read X
//	T write X VALUE
//	T commit              the block returns nil
//	T fail                the block returns an error
//	T cancel              its context ends, even while it is blocked
//	T resumes             the step above lets T's blocked step finish
//
// A transaction has its column's policy unless it names one, and one attempt
// unless it asks for more. The clock starts at 1, and moves only when a begin
// sets it, forwards or backwards. The system says what policies there are.
//
// A row has one result for each column, or one for all. A blank one is "ok".
//
//	ok                    of a begin or a write
//	VALUE                 of a read
//	blocked               until a "resumes" row, and no sooner
//	committed [at TIME]
//	aborted [by CAUSE]    the cause is read, write, deadlock or policy
//	restarted             it aborted, and is at the start of its next attempt
//	failed
//	canceled
//	-                     this column leaves the step out
//
// # Forbidden outcomes
//
// A script may give no results, and end with what must not happen instead:
//
//	never T1 read X = 0, T2 read X = 0, T1 committed, T2 committed
//
// It fails if all the facts of one such line hold. The steps of a blocked
// transaction are then put off until it resumes, and those of one that has
// aborted are dropped.
//
// In both kinds of script, every transaction must have ended by the last step.
package schedule
