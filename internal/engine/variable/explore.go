//go:build explore

package variable

// Idle reports whether c has nothing but its newest version.
func (c *Cell) Idle() bool {
	if h := c.Home(); h != nil && !c.IsFree(h) || c.annex != nil {
		return false
	}
	return c.word.Load()%young == 0
}
