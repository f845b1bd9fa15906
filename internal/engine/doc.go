// Package engine is the generic algorithm of multiversion timestamp locking.
// docs/design.md gives the reasons. Its parts import only those above them:
//
//   - timeline hands out timestamps, and counts who may write in the past.
//   - wait parks goroutines, queues them for locks and conditions, and breaks deadlocks.
//   - variable holds one variable's versions, locks and waiters.
//   - purge drops the versions that no pinned snapshot needs.
//   - stats counts and samples events.
//   - txn runs attempts: their reads, writes, commits and reruns.
//
// # Invariants
//
//  1. A commit holds the latch of every cell it writes from before it takes
//     its stamp until that cell's version is in place.
//  2. Every version and frozen read lock is at or below the next stamp. It is
//     strictly below unless the fast path made it: a locking attempt seals a
//     timestamp before it freezes anything there.
//  3. Only a locking or anchored attempt can write in the past, and it opens
//     before it takes its floor. So a reader that takes its timestamp and then
//     finds no other attempt open needs no read locks. Any other reader locks,
//     or freezes its locks at once by raising the version's mark.
//  4. A mark outranks an unfrozen write lock. A marker raises the mark and then
//     checks the latch; a writer takes the latch and then checks the mark.
//  5. A thin lock is on the newest version. Only its holder adds a version
//     without first moving it into the table.
//  6. A reader of old versions announces its pin before it takes its timestamp,
//     and a purger reads the pins after it takes its own.
//  7. No timestamp of a purged version can be read or written again.
//
// # Lock order
//
// The purger's mutex comes first, and then cell latches. A commit waits for
// its latches in address order, and a cell's comes before its shadows'. The
// runtime's other mutexes come next. No latch is held while a block or a policy
// runs, or while a goroutine parks.
package engine
