package engine

// inline calls f. A function whose body is one such call is inlined, however
// long f is: the compiler does not count a literal's body against the function
// that holds it, and inlines a literal that is called once. It is for the few
// places on the fast path where a call costs as much as the work.
func inline[T any](f func() T) T { return f() }
