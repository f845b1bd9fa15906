// Package faults has the fault tests: real processes on loopback, under load,
// judged by the history checker. With -faults.all, every fault meets every
// protocol; without it, each meets one or two.
package faults
