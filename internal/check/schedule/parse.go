package schedule

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Parse returns the scripts in text. Errors begin with file and a line number.
func Parse(file, text string) ([]*Script, error) {
	var scripts []*Script
	for i, line := range strings.Split(strings.TrimPrefix(text, "\ufeff"), "\n") {
		line, _, _ = strings.Cut(line, "#")
		var err error
		switch words := strings.Fields(line); {
		case len(words) == 0:
		case words[0] == "schedule":
			scripts = append(scripts, &Script{File: file, Line: i + 1, Title: strings.Join(words[1:], " ")})
		case len(scripts) == 0:
			err = errors.New(`a script starts with "schedule TITLE"`)
		default:
			err = scripts[len(scripts)-1].parseLine(i+1, line)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", file, i+1, err)
		}
	}
	if len(scripts) == 0 {
		return nil, fmt.Errorf("%s:1: there is no script", file)
	}
	for _, s := range scripts {
		if line, err := s.finish(); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", file, line, err)
		}
	}
	return scripts, nil
}

func (s *Script) parseLine(number int, line string) error {
	cells := strings.Split(line, "|")
	words, cells := strings.Fields(cells[0]), cells[1:]
	if len(words) == 0 {
		return errors.New("the row has no step")
	}
	keyword, args := words[0], words[1:]
	switch {
	case isName(keyword):
		return s.parseRow(number, words, cells)
	case !slices.Contains([]string{"floor", "init", "under", "never"}, keyword):
		return fmt.Errorf("%q is neither floor, init, under, never, nor a name with a capital", keyword)
	case keyword != "under" && len(cells) > 0:
		return fmt.Errorf("%q takes no columns", keyword)
	case keyword == "never":
		return s.parseNever(number, strings.Join(args, " "))
	case len(s.rows) > 0:
		return fmt.Errorf("%q must come before the steps", keyword)
	case keyword == "floor":
		return s.parseFloor(strings.Join(args, " "))
	case keyword == "init":
		return s.parseInit(args)
	}
	return s.parseUnder(strings.Join(args, " "), cells)
}

func (s *Script) parseFloor(setting string) error {
	if s.floors != nil {
		return errors.New(`a second "floor"`)
	}
	s.floors = map[string][]bool{"on": {true}, "off": {false}, "both": {true, false}}[setting]
	if s.floors == nil {
		return fmt.Errorf("floor is on, off or both, not %q", setting)
	}
	return nil
}

func (s *Script) parseInit(pairs []string) (err error) {
	if s.initial == nil {
		s.initial = map[string]int{}
	}
	for _, pair := range pairs {
		key, value, ok := strings.Cut(pair, "=")
		if !ok || key == "" {
			return fmt.Errorf("want KEY=VALUE, not %q", pair)
		}
		if s.initial[key], err = parseValue(value); err != nil {
			return err
		}
	}
	return nil
}

func (s *Script) parseUnder(every string, cells []string) error {
	switch {
	case s.columns != nil:
		return errors.New(`a second "under"`)
	case len(cells) == 0 && (every == "every policy" || every == "every mix"):
		s.columns, s.mixed = [][]string{nil}, every == "every mix"
	case len(cells) == 0 || every != "":
		return errors.New(`want "under | POLICY | ...", "under every policy" or "under every mix"`)
	}
	for i, cell := range cells {
		names := strings.Fields(cell)
		if len(names) == 0 {
			return fmt.Errorf("column %d has no policy", i+1)
		}
		s.columns = append(s.columns, names)
	}
	return nil
}

func (s *Script) parseRow(number int, words, cells []string) error {
	step, err := parseStep(words)
	if err != nil {
		return err
	}
	step.Line = number
	switch begun := s.has(Step{Txn: step.Txn, Op: Begin}); {
	case s.columns == nil:
		return errors.New(`"under" must come before the steps`)
	case s.Forbids():
		return errors.New(`"never" must come after the steps`)
	case step.Op == Begin && begun:
		return fmt.Errorf("%s has already begun", step.Txn)
	case step.Op != Begin && !begun:
		return fmt.Errorf("%s has not begun", step.Txn)
	case len(cells) > 1 && len(cells) != len(s.columns):
		return fmt.Errorf("%d results for %d columns", len(cells), len(s.columns))
	}
	r := row{step: step}
	for _, cell := range cells {
		result, err := parseResult(strings.Fields(cell))
		if err != nil {
			return err
		}
		r.want = append(r.want, result)
	}
	if len(r.want) == 1 {
		r.want = slices.Repeat(r.want, len(s.columns))
	}
	s.rows = append(s.rows, r)
	return nil
}

// has reports whether a row has the transaction, operation and key of step.
func (s *Script) has(step Step) bool {
	return slices.ContainsFunc(s.rows, func(r row) bool {
		return r.step.Txn == step.Txn && r.step.Op == step.Op && r.step.Key == step.Key
	})
}

func (s *Script) parseNever(number int, text string) error {
	n := never{line: number, text: text}
	for part := range strings.SplitSeq(text, ",") {
		fact, err := parseFact(strings.Fields(strings.ReplaceAll(part, "=", " = ")))
		switch {
		case err != nil:
			return err
		case !s.has(Step{Txn: fact.Txn, Op: Begin}):
			return fmt.Errorf("%s has not begun", fact.Txn)
		case fact.Op == Read && !s.has(fact.Step):
			return fmt.Errorf("%s does not read %s", fact.Txn, fact.Key)
		}
		n.facts = append(n.facts, fact)
	}
	s.nevers = append(s.nevers, n)
	return nil
}

// finish fills in the defaults, and checks what needs the whole script.
func (s *Script) finish() (line int, err error) {
	switch {
	case s.Title == "":
		return s.Line, errors.New("the script has no title")
	case len(s.rows) == 0:
		return s.Line, errors.New("the script has no steps")
	case s.floors == nil:
		s.floors = []bool{true}
	}
	for i := range s.rows {
		switch r := &s.rows[i]; {
		case s.Forbids() && (r.want != nil || r.step.Op == resumes):
			return r.step.Line, errors.New(`a script with "never" gives no results`)
		case s.Forbids() || r.want != nil:
		case r.step.Op == Begin || r.step.Op == Write || r.step.Op == resumes:
			r.want = slices.Repeat([]Result{{Kind: OK}}, len(s.columns))
		default:
			return r.step.Line, fmt.Errorf("%v needs a result", r.step)
		}
	}
	return 0, nil
}
