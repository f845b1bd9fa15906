package locks

import (
	"strconv"

	"github.com/mvtl/mvtl/intervals"
)

// A Mode says whether a lock is shared or exclusive.
type Mode uint8

// The modes of a lock.
const (
	Read  Mode = iota // shared with other readers
	Write             // exclusive
)

// String returns "read" or "write".
func (m Mode) String() string {
	switch m {
	case Read:
		return "read"
	case Write:
		return "write"
	}
	return "Mode(" + strconv.Itoa(int(m)) + ")"
}

// A Lock is an owner's unfrozen lock on an interval.
type Lock[O comparable] struct {
	Owner    O
	Mode     Mode
	Interval intervals.Interval
}

// An entry is a lock in a Table, frozen or not.
type entry[O comparable] struct {
	iv     intervals.Interval
	owner  O // zero if frozen
	mode   Mode
	frozen bool
}

// excludes reports whether e conflicts with a request that overlaps it.
func (e *entry[O]) excludes(o O, mode Mode) bool {
	return (mode == Write || e.mode == Write) && (e.frozen || e.owner != o)
}

// is reports whether e has the given owner, mode and state.
func (e *entry[O]) is(o O, mode Mode, frozen bool) bool {
	return e.mode == mode && e.frozen == frozen && e.owner == o
}
