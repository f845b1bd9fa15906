package config

// The text of the file, and where each setting is in it.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// A path leads to a setting by names and indexes.
type path []any

// key ignores case, as the decoder does, but for the names of nodes.
func (p path) key() string {
	parts := make([]string, len(p))
	for i, part := range p {
		if parts[i] = fmt.Sprint(part); i != 1 || parts[0] != "node" {
			parts[i] = strings.ToLower(parts[i])
		}
	}
	return strings.Join(parts, "\x00")
}

type source struct {
	name  string
	lines map[string]int // by path; the last, if there are several
}

// at returns an error at the line of a setting, or of the nearest table around it.
func (s *source) at(p path, format string, args ...any) error {
	for ; len(p) > 0; p = p[:len(p)-1] {
		if line := s.lines[p.key()]; line > 0 {
			return s.atLine(line, fmt.Sprintf(format, args...))
		}
	}
	return fmt.Errorf("%s: %s", s.name, printable(fmt.Sprintf(format, args...)))
}

func (s *source) atLine(line int, message string) error {
	return fmt.Errorf("%s:%d: %s", s.name, line, printable(message))
}

// beside resolves a file name against the folder of the configuration.
func (s *source) beside(name string) string {
	if name = strings.TrimSpace(name); name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(s.name), name)
}

var wrongType = regexp.MustCompile(`^cannot (?:decode|store) (?:a )?(?:TOML )?(.+?) (?:into|in) .* \*?(\S+)$`)

func (s *source) decode(text []byte, into *file) error {
	var tables map[string]any
	err := toml.Unmarshal(text, &tables)
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, column := bad.Position()
		return s.atLine(line, cmp.Or(oddity(text, line, column), strings.TrimPrefix(bad.Error(), "toml: ")))
	} else if err != nil {
		return s.at(nil, "%v", err)
	}
	s.index(text)
	if err := s.checkSpellings(nil, tables); err != nil {
		return err
	}

	err = toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(into)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		message := "there is no setting " + strings.Join(unknown.Errors[0].Key(), ".")
		if strings.HasSuffix(strings.ToLower(message), "password") {
			message += ": keep it out of this file, with password_file or password_env"
		}
		return s.atLine(line, message)
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		message := strings.TrimPrefix(bad.Error(), "toml: ")
		if m := wrongType.FindStringSubmatch(message); m != nil {
			wanted := map[string]string{"int": "a whole number", "string": "text in quotes", "bool": "true or false", "[]string": "a list of text"}[m[2]]
			if message = "this kind of value (" + m[1] + ") does not belong here"; wanted != "" {
				message += ": it must be " + wanted
			}
		}
		return s.atLine(line, message)
	} else if err != nil {
		return s.at(nil, "%v", err)
	}
	return nil
}

// checkSpellings refuses two names that differ only in case. They are two keys
// to TOML, and one setting to the decoder, which would keep the later.
func (s *source) checkSpellings(p path, value any) error {
	switch value := value.(type) {
	case []any:
		for i, element := range value {
			if err := s.checkSpellings(append(slices.Clip(p), i), element); err != nil {
				return err
			}
		}
	case map[string]any:
		spelt := map[string]string{}
		for _, name := range slices.Sorted(maps.Keys(value)) {
			inner := append(slices.Clip(p), name)
			if other, taken := spelt[inner.key()]; taken {
				return s.at(inner, "%s and %s are the same setting: keep one", name, other)
			}
			spelt[inner.key()] = name
			if err := s.checkSpellings(inner, value[name]); err != nil {
				return err
			}
		}
	}
	return nil
}

// index finds the lines of a text that is valid TOML.
func (s *source) index(text []byte) {
	var (
		parser unstable.Parser
		table  path
		counts = map[string]int{}
	)
	for parser.Reset(text); parser.NextExpression(); {
		expression := parser.Expression()
		var p path
		if expression.Kind == unstable.KeyValue {
			p = append(p, table...)
		}
		line := 0
		for key := expression.Key(); key.Next(); {
			p, line = append(p, string(key.Node().Data)), parser.Shape(key.Node().Raw).Start.Line
		}
		if expression.Kind == unstable.ArrayTable {
			s.lines[p.key()] = line
			counts[p.key()]++
			p = append(p, counts[p.key()]-1)
		}
		if s.lines[p.key()] = line; expression.Kind != unstable.KeyValue {
			table = p
		}
	}
}
