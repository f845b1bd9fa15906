package collections

import (
	"fmt"
	"reflect"
	"strings"
)

// Format prints the committed contents as a Go map.
func (m *Map[K, V]) Format(f fmt.State, verb rune) {
	fmt.Fprintf(f, fmt.FormatString(f, verb), m.contents())
}

// Format prints the committed contents as a Go map, in the order of m.
func (m *SortedMap[K, V]) Format(f fmt.State, verb rune) {
	format, open, between, end := fmt.FormatString(f, verb), "map[", " ", "]"
	if verb == 'v' && f.Flag('#') {
		open, between, end = fmt.Sprintf("map[%v]%v{", reflect.TypeFor[K](), reflect.TypeFor[V]()), ", ", "}"
	}
	fmt.Fprint(f, open)
	for i, p := range pairsOf(m.owner(), m.All) {
		if i > 0 {
			fmt.Fprint(f, between)
		}
		fmt.Fprint(f, inMap(format, p.Key), ":", inMap(format, p.Value))
	}
	fmt.Fprint(f, end)
}

// inMap formats v as a part of a map. Given v itself, package fmt would follow a
// pointer, which may lead back to the map.
func inMap[T any](format string, v T) string {
	_, rest, _ := strings.Cut(fmt.Sprintf(format, map[struct{}]T{{}: v}), "{}:")
	return rest[:len(rest)-1]
}

// Format prints the committed contents as a slice, front first.
func (q *Queue[T]) Format(f fmt.State, verb rune) {
	fmt.Fprintf(f, fmt.FormatString(f, verb), q.contents())
}

// Format prints the committed value as an int64.
func (c *Counter) Format(f fmt.State, verb rune) {
	fmt.Fprintf(f, fmt.FormatString(f, verb), c.contents())
}
