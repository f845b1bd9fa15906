package schedule

// The phrases that make up a line of a script.

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mvtl/mvtl/clock"
)

func isName(word string) bool {
	first, _ := utf8.DecodeRuneInString(word)
	return unicode.IsUpper(first)
}

func parseValue(word string) (int, error) {
	n, err := strconv.ParseInt(word, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%q is not a 32-bit integer", word)
	}
	return int(n), nil
}

func parseTime(word string) (clock.Timestamp, error) {
	n, err := strconv.ParseInt(word, 10, 64)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("%q is not a time, which is a positive integer", word)
	}
	return clock.Timestamp(n), nil
}

var operands = map[Op][]string{Read: {"KEY"}, Write: {"KEY", "VALUE"}, Commit: nil, Fail: nil, Cancel: nil, resumes: nil}

func parseStep(words []string) (s Step, err error) {
	if len(words) < 2 {
		return s, fmt.Errorf("%s does nothing", words[0])
	}
	s.Txn, s.Op = words[0], Op(words[1])
	args := words[2:]
	switch want, known := operands[s.Op]; {
	case s.Op == Begin:
		err = s.parseBegin(args)
	case !known:
		err = fmt.Errorf("%q is not begin, read, write, commit, fail, cancel or resumes", s.Op)
	case len(args) != len(want):
		err = fmt.Errorf("want %q", strings.Join(slices.Concat(words[:2], want), " "))
	case s.Op == Read:
		s.Key = args[0]
	case s.Op == Write:
		s.Key = args[0]
		s.Value, err = parseValue(args[1])
	}
	return s, err
}

func (s *Step) parseBegin(args []string) (err error) {
	if len(args) > 0 && args[0] != "at" && args[0] != "attempts" {
		s.Policy, args = args[0], args[1:]
	}
	if len(args) >= 2 && args[0] == "at" {
		if s.At, err = parseTime(args[1]); err != nil {
			return err
		}
		args = args[2:]
	}
	if len(args) >= 2 && args[0] == "attempts" {
		if s.Attempts, err = parseValue(args[1]); err != nil || s.Attempts < 1 {
			return fmt.Errorf("%q is not a number of attempts", args[1])
		}
		args = args[2:]
	}
	if len(args) > 0 {
		return fmt.Errorf(`want "%s begin [POLICY] [at TIME] [attempts N]"`, s.Txn)
	}
	return nil
}

var (
	bareKinds = []Kind{OK, Blocked, Restarted, Committed, Aborted, Failed, Canceled, omitted}
	causes    = []Cause{ByRead, ByWrite, ByDeadlock, ByPolicy}
)

func parseResult(words []string) (Result, error) {
	if len(words) == 0 {
		return Result{Kind: OK}, nil
	}
	switch kind := Kind(words[0]); {
	case len(words) == 1 && slices.Contains(bareKinds, kind):
		return Result{Kind: kind}, nil
	case len(words) == 1:
		if value, err := parseValue(words[0]); err == nil {
			return Result{Kind: Got, Value: value}, nil
		}
	case len(words) != 3:
	case kind == Committed && words[1] == "at":
		at, err := parseTime(words[2])
		return Result{Kind: kind, At: at}, err
	case kind == Aborted && words[1] == "by" && slices.Contains(causes, Cause(words[2])):
		return Result{Kind: kind, Cause: Cause(words[2])}, nil
	}
	return Result{}, fmt.Errorf("%q is not a result", strings.Join(words, " "))
}

func parseFact(words []string) (Event, error) {
	if len(words) == 5 && Op(words[1]) == Read && words[3] == "=" {
		value, err := parseValue(words[4])
		return Event{Step{Txn: words[0], Op: Read, Key: words[2]}, Result{Kind: Got, Value: value}}, err
	}
	if len(words) >= 2 {
		if result, err := parseResult(words[1:]); err == nil && result.Ends() {
			return Event{Step{Txn: words[0]}, result}, nil
		}
	}
	return Event{}, errors.New(`a fact is "T read KEY = VALUE", or how T ends, such as "T committed"`)
}
