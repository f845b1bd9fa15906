package stm

// Sweep purges now, and reports whether the library would have to look again
// even if nothing changed.
func (rt *Runtime) Sweep() bool { return rt.core().Sweep() }

// SweepIsDue reports whether a timer is set.
func (rt *Runtime) SweepIsDue() bool { return rt.core().SweepIsDue() }
