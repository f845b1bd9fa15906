// Package waiting measures crowds of goroutines that wait, beside channels. Each
// benchmark takes turns between the two, and reports the median of the ratios.
package waiting
