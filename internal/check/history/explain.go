package history

import (
	"fmt"
	"strings"
)

// explain turns a cycle that starts at a transaction into a witness, with one
// line for each step from one transaction to the next.
func (c *checker) explain(anomaly Anomaly, cycle []edge) *ViolationError {
	var (
		lines []string
		keys  []Key
		txns  []node
		first edge // of the current step
	)
	for _, last := range cycle {
		if last.from < c.txns {
			first = last
		}
		if last.to >= c.txns {
			continue
		}
		line := c.describe(first, last.to)
		txns = append(txns, first.from)
		if first.version != none {
			keys = append(keys, c.versions[first.version].key)
		}
		if last.kind == onward && last.version != none {
			a, b := c.lists[c.versions[first.version].list], c.lists[c.versions[last.version].list]
			line += fmt.Sprintf(" with the blind write %v", c.versions[last.version])
			if a.firstReturn.txn != none {
				line += fmt.Sprintf(" (the later list, as T%d returned before T%d began)", a.firstReturn.txn, b.lastCall.txn)
				txns = append(txns, a.firstReturn.txn, b.lastCall.txn)
			}
		}
		lines = append(lines, line)
	}
	return c.violation(anomaly, strings.Join(lines, "\n"), keys, txns...)
}

func (c *checker) describe(e edge, to node) string {
	var format string
	switch e.kind {
	case writeWrite:
		format = "T%d -ww-> T%d: wrote %v, which the other overwrote"
	case writeRead:
		format = "T%d -wr-> T%d: wrote %v, which the other read"
	case readWrite:
		format = "T%d -rw-> T%d: read %v, which the other overwrote"
	default:
		return fmt.Sprintf("T%d -rt-> T%d: returned before the other began", e.from, to)
	}
	return fmt.Sprintf(format, e.from, to, c.versions[e.version])
}
