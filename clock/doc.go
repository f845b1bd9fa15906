// Package clock provides timestamps and the clocks that issue them.
//
// Every [Clock] makes one promise: a reading that happens after another is never
// below it by more than the clock's uncertainty, ε. Readings need not be unique,
// and have no relation to the calendar.
//
// Two clocks are for programs, and [Default] chooses between them:
//
//   - [Local] reads the system's monotonic clock and writes no shared memory.
//   - [Shared] is one atomic word. It has no uncertainty whatever its source,
//     and can order events without reading the source at all.
//
// Three are for tests: [Manual] moves when told to, [Skewed] is off by seeded
// random amounts, and [Coarse] moves in whole ticks.
//
// # NUMA machines
//
// The first call of [Default], [Local.Nodes] or [Local.Uncertainty] finds the
// machine's nodes. If there are several, and Linux's clock source is not one
// known to be monotonic across CPUs, it measures ε by passing readings between
// each pair of nodes. It leaves no goroutine behind.
//
// That path is tested with sysfs fixtures and injected skew. No figure has been
// measured on a machine with several sockets.
package clock
