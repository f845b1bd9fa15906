// Package theorems tests the theorems of "Locking Timestamps versus Locking
// Objects" on package stm. It has no code but its tests.
//
// Each theorem is a property of random workloads, which package schedule plays
// step by step. Each has controls: the same property must fail for a policy or
// a setting that the theorem does not cover.
//
// The flag -theorems.seed picks the workloads, and -theorems.scale multiplies
// their number. A failure prints its seed, and its trace as the rows of a script.
package theorems
