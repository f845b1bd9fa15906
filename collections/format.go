package collections

import (
	"fmt"
	"reflect"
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
		fmt.Fprintf(f, format+":"+format, p.Key, p.Value)
	}
	fmt.Fprint(f, end)
}

// Format prints the committed contents as a slice, front first.
func (q *Queue[T]) Format(f fmt.State, verb rune) {
	fmt.Fprintf(f, fmt.FormatString(f, verb), q.contents())
}

// Format prints the committed value as an int64.
func (c *Counter) Format(f fmt.State, verb rune) {
	fmt.Fprintf(f, fmt.FormatString(f, verb), c.contents())
}
