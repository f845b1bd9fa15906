package step

// Padding keeps its neighbours on different cache lines, and out of the pair
// of lines that x86 fetches together.
type Padding [128]byte

// Inline calls f. A function whose body is one such call is inlined, however
// long f is: the compiler does not count a literal's body against the function
// that holds it, and inlines a literal that is called once. It is for the few
// places on the fast path where a call costs as much as the work.
func Inline[T any](f func() T) T { return f() }
