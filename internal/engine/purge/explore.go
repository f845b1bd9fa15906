//go:build explore

package purge

import (
	"math"

	"github.com/mvtl/mvtl/internal/engine/variable"
)

// Isolate forgets earlier purgers, and leaves tidying to sweeps, since the real
// time would not repeat.
func (pg *Purger) Isolate() {
	pg.pins.nextTidy.Store(math.MaxInt64)
	awake = roster[*variable.Home]{}
}

// Board puts an idle pin on the board.
func (p *Pin) Board() { p.board() }
