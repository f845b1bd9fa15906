package collections

// withItems allocates an H and n items. A few items share the allocation of the
// H, so that reaching them costs no second cache miss. Nodes are shared between
// snapshots, so each gets items of its own: a slice of a longer array would keep
// the items outside it from being collected.
func withItems[H, E any](n int) (*H, []E) {
	switch {
	case n <= 2:
		p := new(block[H, [2]E])
		return &p.head, p.items[:n]
	case n <= 4:
		p := new(block[H, [4]E])
		return &p.head, p.items[:n]
	case n <= 6:
		p := new(block[H, [6]E])
		return &p.head, p.items[:n]
	case n <= 8:
		p := new(block[H, [8]E])
		return &p.head, p.items[:n]
	case n <= 10:
		p := new(block[H, [10]E])
		return &p.head, p.items[:n]
	case n <= 13:
		p := new(block[H, [13]E])
		return &p.head, p.items[:n]
	case n <= 17:
		p := new(block[H, [17]E])
		return &p.head, p.items[:n]
	case n <= 25:
		p := new(block[H, [25]E])
		return &p.head, p.items[:n]
	}
	return new(H), make([]E, n)
}

type block[H, A any] struct {
	head  H
	items A
}

// joined allocates an H and a copy of the items of all parts, in order.
func joined[H, E any](parts ...[]E) (*H, []E) {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	head, items := withItems[H, E](n)
	rest := items
	for _, part := range parts {
		rest = rest[copy(rest, part):]
	}
	return head, items
}
