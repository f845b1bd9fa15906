package schedule

import (
	"maps"
	"slices"
	"strings"
)

// A Script is a schedule, with what is expected of it under each policy.
type Script struct {
	File  string
	Line  int
	Title string

	floors  []bool
	initial map[string]int
	columns [][]string // policies; a nil column has all the built-in ones
	mixed   bool
	rows    []row
	nevers  []never
}

type row struct {
	step Step
	want []Result // by column; nil in a script with nevers
}

// A never is facts that must not all hold.
type never struct {
	line  int
	text  string
	facts []Event // with no Op if the result is how the transaction ends
}

// A Case is one way to run a [Script].
type Case struct {
	// Policy is that of the transactions that name none. In a mix it is the
	// policy of each, with "+" between them.
	Policy string
	Floor  bool

	script   *Script
	column   int
	policies []string // by transaction that names none, in order
}

// String returns the case's policy and floor.
func (c Case) String() string {
	if c.Floor {
		return c.Policy + ", floor on"
	}
	return c.Policy + ", floor off"
}

// Forbids reports whether s has "never" lines instead of results.
func (s *Script) Forbids() bool { return len(s.nevers) > 0 }

// Cases returns every way to run s on a system with those built-in policies.
func (s *Script) Cases(builtIn []string) []Case {
	open := 0
	for _, r := range s.rows {
		if r.step.Op == Begin && r.step.Policy == "" {
			open++
		}
	}
	var cases []Case
	for _, floor := range s.floors {
		for column, names := range s.columns {
			if names == nil {
				names = builtIn
			}
			if s.mixed {
				for _, mix := range tuples(names, open) {
					cases = append(cases, Case{strings.Join(mix, "+"), floor, s, column, mix})
				}
				continue
			}
			for _, name := range names {
				cases = append(cases, Case{name, floor, s, column, slices.Repeat([]string{name}, open)})
			}
		}
	}
	return cases
}

// tuples returns every list of n names.
func tuples(names []string, n int) [][]string {
	if n == 0 {
		return [][]string{nil}
	}
	var all [][]string
	for _, front := range tuples(names, n-1) {
		for _, name := range names {
			all = append(all, append(slices.Clip(front), name))
		}
	}
	return all
}

// Setup returns what the case needs of its system.
func (c Case) Setup() Setup { return Setup{Floor: c.Floor, Initial: maps.Clone(c.script.initial)} }

// events returns the rows of the case's column, with the policies filled in.
func (c Case) events() []Event {
	var events []Event
	policies := c.policies
	for _, r := range c.script.rows {
		e := Event{Step: r.step}
		if e.Op == Begin && e.Policy == "" {
			e.Policy, policies = policies[0], policies[1:]
		}
		if r.want != nil {
			e.Result = r.want[c.column]
		}
		if e.Result.Kind != omitted {
			events = append(events, e)
		}
	}
	return events
}
