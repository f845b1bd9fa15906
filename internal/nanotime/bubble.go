package nanotime

import "time"

// InBubble reports whether the caller is in a synctest bubble, where the time
// has no monotonic reading.
func InBubble() bool {
	now := time.Now()
	return now == now.Round(0) //nolint:staticcheck // Equal would ignore that reading
}
