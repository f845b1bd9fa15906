// Package recipes holds the code of docs/recipes.md: a worker pool, a cache with
// expiry, a rate limiter, and bridges between queues and channels. It is meant
// to be copied and changed, and makes no promise of compatibility.
package recipes
