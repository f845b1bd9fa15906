//go:build explore

package wait

// Clear reports whether nothing is left of p's waits.
func (g *Graph) Clear(p *Party) bool {
	return p.behind == nil && len(p.followers) == 0 && !p.wounded && g.ready.Load() == 0
}

// Deserted reports whether nobody is at g.
func (g *Gate) Deserted() bool { return g.lookout == Alarm{} && len(g.line) == 0 }
