package purge

import (
	"slices"

	"github.com/mvtl/mvtl/internal/step"
)

// A roster is a set that is read without a lock, and seldom changed.
type roster[T comparable] struct {
	mu      step.Mutex
	members step.Pointer[[]T]
}

func (r *roster[T]) all() []T {
	if p := r.members.Load(); p != nil {
		return *p
	}
	return nil
}

// add may append in place, since no reader looks past the length it loaded.
func (r *roster[T]) add(member T) {
	r.mu.Lock()
	defer r.mu.Unlock()
	members := append(r.all(), member)
	r.members.Store(&members)
}

func (r *roster[T]) removeFunc(remove func(T) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	members := slices.DeleteFunc(slices.Clone(r.all()), remove)
	r.members.Store(&members)
}
