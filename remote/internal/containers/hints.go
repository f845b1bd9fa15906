package containers

import "sync"

// maxHints is the weight of the branches that a client keeps. That is enough for
// some 15 million small entries.
const maxHints = 32 << 20

// Hints has the branches that a client has last read or written, whether or not they
// were committed. They only say where to look. The zero Hints is ready for use, by
// any number of goroutines.
type Hints struct {
	mu       sync.RWMutex
	branches map[string]*node
	weight   int
}

func (h *Hints) branch(key string) *node {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.branches[key]
}

// note says what a record has. n is nil if it does not exist.
func (h *Hints) note(key string, n *node) {
	isBranch := n != nil && n.level > 0
	if !isBranch && h.branch(key) == nil {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.drop(key); !isBranch {
		return
	}
	h.weight += weigh(n.entries)    //stmvet:ignore hints outlast their attempt on purpose
	for other := range h.branches { // in a random order
		if h.weight <= maxHints {
			break
		}
		h.drop(other)
	}
	if h.branches == nil {
		h.branches = map[string]*node{}
	}
	h.branches[key] = n
}

func (h *Hints) drop(key string) {
	if n := h.branches[key]; n != nil {
		h.weight -= weigh(n.entries) //stmvet:ignore hints outlast their attempt on purpose
		delete(h.branches, key)
	}
}
