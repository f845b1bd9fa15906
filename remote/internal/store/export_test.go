package store

import "time"

// SetMaxHold lets a hold outlast a slow machine.
func (e *Etcd) SetMaxHold(d time.Duration) { e.maxHold = d }

// Fold folds the journal now. Run must not be folding it too.
func (j *Journal) Fold() error { return j.fold() }

// Attach has the journal written, but not folded.
func (j *Journal) Attach() { j.start() }

// UsePages has ranges read as from an etcd that has no streams.
func (e *Etcd) UsePages() { e.noStreams.Store(true) }

// Complete is the second half of Establish.
var Complete = Etcds.complete

// ErrOvertaken has Establish start again.
var ErrOvertaken = errOvertaken
