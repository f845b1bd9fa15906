// Package mvtl is distributed multiversion timestamp locking: §7 and appendix H
// of "Locking Timestamps versus Locking Objects" (PODC 2018). The client is
// Algorithms 11 and 12, and the server Algorithm 13.
//
// # Invariants
//
//  1. A read lock is granted only below the partition's durable horizon, or is
//     endless and counts only up to its attempt's safe timestamp, which is. The
//     next leader's floor is at the horizon, so no lock is lost with its leader.
//  2. A partition that gives up on an attempt freezes its read locks up to the
//     safe timestamp, since the client may be alive and commit.
//  3. An attempt has not committed until its values are durable at every partition:
//     in one write with the verdict, or with their write locks before it.
//  4. Nothing is locked or committed at or below the floor, except under a lock
//     granted earlier. So the versions and locks there can go.
//  5. A commit gives up its locks as soon as its write is queued. Until that is
//     durable, its versions are shown only to the head of a key's queue.
//  6. An attempt that was shown such a version sees no value of another partition,
//     and does not end in any way that its caller could see, until the version is
//     durable. Its own write to that partition will do, since writes keep their order.
package mvtl

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Protocol is distributed MVTL.
var Protocol = protocol.Protocol{
	Name:  "mvtl",
	Drive: newDriver,
	Serve: func(protocol.Host) protocol.Service { return protocol.Stateless(open) },
}

// ends returns a set as messages have it.
func ends(s intervals.Set) []int64 {
	flat := make([]int64, 0, 2*s.Len())
	for r := range s.All() {
		flat = append(flat, int64(r.Lo), int64(r.Hi))
	}
	return flat
}

// setOf is the inverse of ends.
func setOf(flat []int64) intervals.Set {
	ranges := make([]intervals.Interval, 0, 4)
	for ; len(flat) >= 2; flat = flat[2:] {
		ranges = append(ranges, intervals.Interval{Lo: clock.Timestamp(flat[0]), Hi: clock.Timestamp(flat[1])})
	}
	return intervals.Of(ranges...)
}

func endless(s intervals.Set) bool { return !s.Empty() && s.Max() == clock.Infinity }

// fewRanges drops the ranges that a message has no room for.
func fewRanges(s intervals.Set) intervals.Set {
	if s.Len() > wire.MaxRanges {
		return s.Clip(clock.Zero, s.At(wire.MaxRanges-1).Hi)
	}
	return s
}
