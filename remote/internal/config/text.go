package config

// Typed files, however they were saved.

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const maxFile = 1 << 20

func readFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if err == nil && len(data) > maxFile {
		return nil, fmt.Errorf("%s is over %d bytes long", name, maxFile)
	}
	return data, err
}

// readText reads a file as an editor shows it, whatever its BOM and line ends.
func readText(name string) ([]byte, error) {
	data, err := readFile(name)
	return plain(data), err
}

var blanks = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ")

func plain(data []byte) []byte { return []byte(blanks.Replace(string(decoded(data)))) }

// decoded returns data as UTF-8. Text has no zero byte in UTF-8, and these files
// begin with ASCII, so the zeros at the start tell the other encodings apart.
func decoded(data []byte) []byte {
	decoder := unicode.BOMOverride(transform.Nop)
	switch zero := func(i int) bool { return len(data) >= 4 && data[i] == 0 }; {
	case zero(0) && zero(1):
		decoder = utf32.UTF32(utf32.BigEndian, utf32.UseBOM).NewDecoder()
	case zero(2) && zero(3):
		decoder = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case zero(0):
		decoder = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case zero(1):
		decoder = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	if text, _, err := transform.Bytes(decoder, data); err == nil {
		return text
	}
	return data
}

// oddity names what a word processor or a code page has done to the text at a
// syntax error, or returns "". The column counts bytes, from one.
func oddity(text []byte, line, column int) string {
	lines := bytes.Split(text, []byte("\n"))
	if line < 1 || line > len(lines) {
		return ""
	}
	whole := lines[line-1]
	code, _, _ := bytes.Cut(whole, []byte("#"))
	at, _ := utf8.DecodeRune(whole[min(max(column-1, 0), len(whole)):])
	switch i := bytes.IndexAny(code, "“”„‟‘’‚‛«»″′"); {
	case !utf8.Valid(whole):
		return "this line is not UTF-8: save the file as UTF-8"
	case i >= 0:
		quote, _ := utf8.DecodeRune(code[i:])
		return fmt.Sprintf(`%c is a curly quote: type a straight one, "`, quote)
	case at >= utf8.RuneSelf && at != utf8.RuneError:
		return fmt.Sprintf("the character %#U does not belong here", at)
	}
	return ""
}

// printable escapes what a terminal would act on, or hide.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if strconv.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}
