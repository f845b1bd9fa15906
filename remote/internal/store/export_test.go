package store

// Fold folds the journal now. Run must not be folding it too.
func (j *Journal) Fold() error { return j.fold() }

// Attach has the journal written, but not folded.
func (j *Journal) Attach() {
	j.etcd.mu.Lock()
	defer j.etcd.mu.Unlock()
	j.etcd.journals = append(j.etcd.journals, j)
}
