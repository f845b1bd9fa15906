// Package engine is the generic algorithm of multiversion timestamp locking,
// on untyped cells. docs/design.md gives the reasons; this is the outline.
//
// An attempt runs in one of three modes.
//
//   - Locking (locking.go, commit.go) is the paper's Algorithm 1. It takes the
//     locks that its policy asks for, and may commit in the past.
//   - Optimistic (optimistic.go) reads the newest versions without locks, and
//     commits at the current time if they are still the newest.
//   - Viewing (view.go) reads at a snapshot, and cannot fail.
//
// A hosted attempt (hosted.go) leaves all of that to the remote mode.
//
// # Invariants
//
//  1. A commit holds the latch of every cell it writes from before it takes
//     its stamp until that cell's version is in place.
//  2. Every version and frozen read lock is at or below the next stamp. It is
//     strictly below unless the fast path made it: a locking attempt seals a
//     timestamp before it freezes anything there.
//  3. Only a locking attempt can write in the past, and it registers before it
//     takes its floor. So a reader that takes its timestamp and then finds
//     nobody registered needs no read locks. Any other reader freezes its own
//     at once, by raising the version's mark.
//  4. A mark outranks an unfrozen write lock. A marker raises the mark and then
//     checks the latch; a writer takes the latch and then checks the mark.
//  5. A reader of old versions announces its pin before it takes its timestamp,
//     and a purger reads the pins after it takes its own.
//  6. No timestamp of a purged version can be read or written again.
//
// # Lock order
//
// The janitor's mutex comes first, and then cell latches. A commit waits for
// its latches in address order, and a cell's comes before its shadows'. The
// runtime's other mutexes come next, and a parker's last. No latch is held
// while a block or a policy runs, or while a goroutine parks.
package engine
