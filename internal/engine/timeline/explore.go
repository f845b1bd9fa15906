//go:build explore

package timeline

import "github.com/mvtl/mvtl/clock"

// Isolate forgets earlier timelines, which must not be used again.
func Isolate() {
	everywhere.open.Store(0)
	Outside = clock.NewShared(new(clock.Manual))
}
