package config

// The text of the file, and where each setting is in it.

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFile = 1 << 20

// readText reads a file as an editor shows it, whatever its BOM and line ends.
func readText(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFile {
		return nil, fmt.Errorf("%s is over %d bytes long", name, maxFile)
	}
	return plain(data), nil
}

var blanks = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ")

func plain(data []byte) []byte {
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data); err == nil {
		data = decoded
	}
	return []byte(blanks.Replace(string(data)))
}

// A path leads to a setting by names and indexes.
type path []any

func (p path) key() string { return strings.ToLower(fmt.Sprintf("%v", []any(p))) }

type source struct {
	name  string
	lines map[string]int // by path
}

// at returns an error at the line of a setting, or of the nearest table around it.
func (s *source) at(p path, format string, args ...any) error {
	for ; len(p) > 0; p = p[:len(p)-1] {
		if line := s.lines[p.key()]; line > 0 {
			return fmt.Errorf("%s:%d: %s", s.name, line, fmt.Sprintf(format, args...))
		}
	}
	return fmt.Errorf("%s: %s", s.name, fmt.Sprintf(format, args...))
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
	err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(into)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return fmt.Errorf("%s:%d: there is no setting %s", s.name, line, strings.Join(unknown.Errors[0].Key(), "."))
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
		return fmt.Errorf("%s:%d: %s", s.name, line, message)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	s.index(text)
	return nil
}

// index finds the lines of a text that has been decoded.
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
			counts[p.key()]++
			p = append(p, counts[p.key()]-1)
		}
		if s.lines[p.key()] = line; expression.Kind != unstable.KeyValue {
			table = p
		}
	}
}
