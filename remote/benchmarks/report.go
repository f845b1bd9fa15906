package main

// Tables, and their places in the page.

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// pageName is the page that holds all the tables.
const pageName = "performance.md"

type table struct {
	head []string
	rows [][]string
}

func newTable(head ...string) *table { return &table{head: head} }

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t *table) String() string {
	rule := make([]string, len(t.head))
	for i := range rule {
		if rule[i] = "---:"; len(t.rows) > 0 && strings.IndexAny(t.rows[0][i], "0123456789") != 0 && t.rows[0][i] != "" {
			rule[i] = "---"
		}
	}
	var b strings.Builder
	for _, cells := range append([][]string{t.head, rule}, t.rows...) {
		b.WriteString("| " + strings.Join(cells, " | ") + " |\n")
	}
	return b.String()
}

func whole(x float64) string { return message.NewPrinter(language.English).Sprintf("%.0f", x) }

func machine() string {
	cpu := "processor"
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux says
	if name := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); name != nil {
		cpu = string(name[1])
	}
	return fmt.Sprintf("%d cores of one %s, %s/%s, %s.", runtime.NumCPU(), cpu, runtime.GOOS, runtime.GOARCH, runtime.Version())
}

// publish prints text, and puts it between the markers of that name in the page.
func (s *session) publish(marker, text string) error {
	if fmt.Fprintln(s.out, "\n"+text); s.docs == "" {
		return nil
	}
	page := filepath.Join(s.docs, pageName)
	old, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	begin, end := "<!-- benchmarks:"+marker+" -->", "<!-- /benchmarks:"+marker+" -->"
	before, rest, _ := strings.Cut(string(old), begin)
	_, after, found := strings.Cut(rest, end)
	if !found {
		return fmt.Errorf("%s has no %s and %s", page, begin, end)
	}
	return os.WriteFile(page, []byte(before+begin+"\n\n"+text+"\n"+end+after), 0o666)
}
