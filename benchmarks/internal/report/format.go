package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

// absent stands for a figure that was not measured.
const absent = "–"

// number writes x with three significant digits or as a whole number.
func number(x float64) string {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return absent
	case size < 0.005:
		return "0"
	case size < 9.995:
		return fmt.Sprintf("%.2f", x)
	case size < 99.95:
		return fmt.Sprintf("%.1f", x)
	}
	return whole(x)
}

func whole(x float64) string {
	digits := strconv.FormatFloat(x, 'f', 0, 64)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// with writes x followed by its unit.
func with(x float64, unit string) string {
	if math.IsNaN(x) {
		return absent
	}
	if unit == "x" && x < 0.095 {
		return strconv.FormatFloat(x, 'f', min(1-int(math.Floor(math.Log10(max(x, 1e-9)))), 6), 64) + unit
	}
	return number(x) + unit
}

func duration(ns float64) string {
	switch {
	case ns >= 1e6:
		return with(ns/1e6, " ms")
	case ns >= 1e3:
		return with(ns/1e3, " µs")
	}
	return with(ns, " ns")
}

// label names a shape by GOMAXPROCS and goroutines.
func label(s suite.Shape) string { return fmt.Sprintf("%dP %dG", s.Procs, s.Goroutines) }

// table is a Markdown table, padded so that it also reads well in a terminal.
type table struct {
	rows [][]string
	text int // leading columns that align left
}

func newTable(text int, header ...string) *table { return &table{[][]string{header}, text} }

// add appends a row, unless all of its figures are absent.
func (t *table) add(cells ...string) {
	measured := len(cells) == t.text
	for _, cell := range cells[t.text:] {
		measured = measured || cell != absent
	}
	if measured {
		t.rows = append(t.rows, cells)
	}
}

// withoutEmptyColumns drops the columns in which every figure is absent.
func (t *table) withoutEmptyColumns() *table {
	for i := len(t.rows[0]) - 1; i >= t.text; i-- {
		if !slices.ContainsFunc(t.rows[1:], func(row []string) bool { return row[i] != absent }) {
			for n, row := range t.rows {
				t.rows[n] = slices.Delete(row, i, i+1)
			}
		}
	}
	return t
}

// under returns the table after an introduction, or "" if it has no rows.
func (t *table) under(intro string) string {
	if len(t.rows) == 1 {
		return ""
	}
	widths := make([]int, len(t.rows[0]))
	for _, row := range t.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell), 3)
		}
	}
	var b strings.Builder
	if intro != "" {
		b.WriteString(intro + "\n\n")
	}
	for n, row := range t.rows {
		rule := ""
		for i, cell := range row {
			width, end := widths[i], ":"
			if i < t.text {
				width, end = -width, "-"
			}
			fmt.Fprintf(&b, "| %*s ", width, cell)
			rule += "| " + strings.Repeat("-", widths[i]-1) + end + " "
		}
		b.WriteString("|\n")
		if n == 0 {
			b.WriteString(rule + "|\n")
		}
	}
	return b.String() + "\n"
}
