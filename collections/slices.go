package collections

// Nodes are shared between snapshots, so these functions leave their arguments
// alone. Each result has an array of its own: a slice of a longer array would
// keep the elements outside it from being collected.

// joined returns the elements of all parts, in order.
func joined[T any](parts ...[]T) []T {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	all := make([]T, 0, n)
	for _, part := range parts {
		all = append(all, part...)
	}
	return all
}

// inserted returns s with v before element i.
func inserted[T any](s []T, i int, v T) []T { return joined(s[:i], []T{v}, s[i:]) }

// replaced returns s with v in place of element i.
func replaced[T any](s []T, i int, v T) []T { return joined(s[:i], []T{v}, s[i+1:]) }

// removed returns s without element i.
func removed[T any](s []T, i int) []T { return joined(s[:i], s[i+1:]) }
