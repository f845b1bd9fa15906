//go:build explore

package explore

// A shortcut is a way through the engine that a history does not show. Each is a bit.
type shortcut uint

const (
	anchor     shortcut = 1 << iota // an optimistic attempt went on at a snapshot
	pastCommit                      // and committed there
	marking                         // an optimistic attempt marked as it read
	outline                         // a locking attempt kept to its outline
	alone                           // an attempt read the past without locks or marks
	leftAlone                       // and had needed them before
	unlogged                        // one that may write stopped logging its reads
	claim
	turn
	heir    // a commit gave way to a sleeper
	lookout // a sleeper was woken while others waited behind it

	everyShortcut = 2*lookout - 1
)

// observe notes the shortcuts that the running attempt is taking.
func (c *client) observe() {
	t := c.handle.Traits()
	take := func(s shortcut, taken bool) {
		if taken {
			c.took |= s
		}
	}
	take(leftAlone, t.Alone && len(c.attempt().Ops) > 1 && c.took&alone == 0 && !t.Anchored)
	take(alone, t.Alone)
	take(anchor, t.Anchored)
	take(marking, t.Marking)
	take(outline, t.Outlined)
	take(unlogged, t.Unlogged)
	take(claim, t.Claimed)
	take(turn, t.InTurn)
	take(heir, t.Heir)
	take(lookout, t.Lookout)
	c.seen |= c.took
}

// observeCommit follows a call. An anchored attempt that commits in the present
// spends some of its credit.
func (c *client) observeCommit(err error) {
	if err == nil && c.took&anchor != 0 && c.handle.Traits().Credited {
		c.seen |= pastCommit
	}
}
