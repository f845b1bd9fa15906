// Package locks provides the freezable timestamp locks of one object, from
// §4.2 and §6 of "Locking Timestamps versus Locking Objects" (PODC 2018).
//
// Every timestamp has its own readers-writer lock. Read locks share. A write
// lock excludes the read and write locks of other owners. An owner's locks never
// conflict with each other, so it upgrades by asking for a write lock where it
// has a read lock. It then holds both, and gives up or freezes each separately.
//
// An owner freezes a lock to say that it will never be released, so that nobody
// waits for it. A frozen lock has no owner, and conflicts even with the requests
// of the owner that froze it.
//
// A request names a set of timestamps and gets the part of it that is free.
// Locks are stored as intervals, so the cost follows the number of ranges and
// not their width.
//
// [Table] is the bare data structure, for callers with their own mutex and their
// own way to wait. [SyncTable] adds both.
package locks
