//go:build explore

package explore

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mvtl/mvtl/internal/check/explore/sched"
	"github.com/mvtl/mvtl/policies"
)

// A variable is the index of a Var. Each starts at zero, and every write is of
// a new value.
type variable int

// A block has used x, y and z before the threads start. No runtime has claimed
// u, which has been loaded, or v, which nothing has touched.
const (
	x variable = iota
	y
	z
	u
	v
	numVariables
)

func (k variable) String() string { return "xyzuv"[k : k+1] }

// A program is what each thread calls, in order.
type program struct {
	clock   clockKind
	start   start
	threads []thread
}

// A start says how the runtime differs from a settled one, in which each thread
// has a Txn of its own with its pin on the board.
type start uint8

const (
	cold      start = 1 << iota // no pin is on the board
	oneLane                     // the threads compete for one resident Txn
	bloated                     // a sweep dismisses the resident Txns
	worn                        // the next commit of each Txn carries its counts
	fullBoard                   // commits reuse a reading of the board
	counted                     // the runtime's count of commits is checked
	credited                    // an optimistic attempt with many reads drops anchor
)

func (s start) String() (text string) {
	for i, name := range []string{"cold", "one lane", "bloated", "worn", "full board", "counted", "credited"} {
		if s&(1<<i) != 0 {
			text += ", " + name
		}
	}
	return text
}

type thread []call

// A call is one use of the API.
type call struct {
	kind   callKind
	policy policies.Policy
	ops    []op
	limit  limit
}

// A limit says when a call gives up.
type limit int

const (
	never limit = iota
	onConflict
	onCancel
	onSecondConflict // which fails the run
)

func (c call) givingUp(l limit) call {
	c.limit = l
	return c
}

type callKind int

const (
	atomicallyCall callKind = iota
	viewCall
	loadCall
	storeCall
	snapshotCall
	watchCall
	sweepCall
	statsCall
	cancelCall
)

func tx(p policies.Policy, ops ...op) call { return call{policy: p, ops: ops} }
func view(ops ...op) call                  { return call{kind: viewCall, ops: ops} }
func load(k variable) call                 { return call{kind: loadCall, ops: []op{r(k)}} }
func store(k variable) call                { return call{kind: storeCall, ops: []op{w(k)}} }
func snapshot(ops ...op) call              { return call{kind: snapshotCall, ops: ops} }
func watch(ops ...op) call                 { return call{kind: watchCall, ops: ops} }
func sweep() call                          { return call{kind: sweepCall} }
func stats() call                          { return call{kind: statsCall} }
func cancel() call                         { return call{kind: cancelCall} }

// An op is one statement of a block.
type op struct {
	kind       opKind
	key, other variable
}

type opKind int

const (
	readOp opKind = iota
	writeOp
	awaitOp
	eitherOp
	failOp
	padOp
	stopOp
	awaitOrStopOp
	emptyOp
	crashOp
)

func r(k variable) op { return op{kind: readOp, key: k} }
func w(k variable) op { return op{kind: writeOp, key: k} }

// await retries until k has been written.
func await(k variable) op { return op{kind: awaitOp, key: k} }

// either awaits one of two variables, with OrElse.
func either(k, other variable) op { return op{eitherOp, k, other} }

// fail returns an error from the block.
func fail() op { return op{kind: failOp} }

// crash panics in the block.
func crash() op { return op{kind: crashOp} }

// stop waits at k's gate until k is full: written, and not by empty.
func stop(k variable) op  { return op{kind: stopOp, key: k} }
func empty(k variable) op { return op{kind: emptyOp, key: k} }

// awaitOrStop has those two as the alternatives of OrElse.
func awaitOrStop(k, other variable) op { return op{awaitOrStopOp, k, other} }

// pad makes the attempt a long one, with reads of a variable that is the thread's own.
func pad() op { return op{kind: padOp} }

func (o op) String() string {
	switch o.kind {
	case eitherOp:
		return fmt.Sprintf("await %v or %v", o.key, o.other)
	case awaitOrStopOp:
		return fmt.Sprintf("await %v or stop %v", o.key, o.other)
	case failOp:
		return "fail"
	case crashOp:
		return "panic"
	case padOp:
		return "pad"
	default:
		return fmt.Sprint([...]string{readOp: "r ", writeOp: "w ", awaitOp: "await ", stopOp: "stop ", emptyOp: "empty "}[o.kind], o.key)
	}
}

func (c call) name() string {
	if c.kind == atomicallyCall {
		return c.policy.Name()
	}
	return [...]string{
		viewCall: "View", loadCall: "Load", storeCall: "Store", sweepCall: "Sweep", statsCall: "Stats", cancelCall: "Cancel",
		snapshotCall: "Snapshot", watchCall: "Watch",
	}[c.kind]
}

func (c call) String() string {
	limits := [...]string{onConflict: " once", onCancel: " until cancelled", onSecondConflict: " within two attempts"}
	return c.name() + "(" + join(c.ops, ", ") + ")" + limits[c.limit]
}

// opaque reports whether p keeps to Adaptive, under which even an attempt that
// aborts must fit the final order.
func (p program) opaque() bool {
	return !slices.ContainsFunc(slices.Concat(p.threads...), func(c call) bool {
		return c.kind == atomicallyCall && !slices.Contains(adaptives, unwrap(c.policy))
	})
}

func (p program) String() string {
	text := p.clock.String() + " clock" + p.start.String()
	for id, calls := range p.threads {
		text += fmt.Sprintf("\n%s: %s", sched.Name(id), join(calls, "; "))
	}
	return text
}

func join[T fmt.Stringer](items []T, separator string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = item.String()
	}
	return strings.Join(texts, separator)
}
