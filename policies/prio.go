package policies

import "fmt"

// A Priority ranks a transaction under [Prio].
type Priority int

const (
	// Normal transactions lock one timestamp, as under [TO].
	Normal Priority = iota
	// Critical transactions lock all of the future, as under [Pessimistic],
	// and win every deadlock with a transaction that is not critical.
	Critical
)

// Prio returns the prioritizer (the paper's Algorithm 6). Only a [Critical]
// transaction can abort another Critical one. It panics if p is neither
// [Normal] nor Critical.
func Prio(p Priority) Policy {
	switch p {
	case Normal:
		return normal{}
	case Critical:
		return critical{}
	}
	panic(fmt.Sprintf("policies: Prio's priority is %d; it must be Normal or Critical", p))
}

type normal struct{ to }

func (normal) Name() string { return "Prio-normal" }

type critical struct{ pessimistic }

func (critical) Name() string { return "Prio-critical" }

func (c critical) Begin(a Attempt) Plan {
	plan := c.pessimistic.Begin(a)
	plan.Critical = true
	return plan
}
