// Package sched runs a few threads one step at a time, in an order that it
// chooses. A step is an operation on a type of package step, so the package is
// empty without the build tag "explore".
//
// [Exhaust] tries every schedule within a bound on preemptions, after CHESS
// (Musuvathi and Qadeer, PLDI 2007). [Sample] tries one schedule that a seed
// decides. [Replay] repeats a schedule that failed.
//
// Only one of them may run at a time in a process. The threads of a run that
// deadlocks are never resumed, and their goroutines leak.
package sched
