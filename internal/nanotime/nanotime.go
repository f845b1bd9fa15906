// Package nanotime reads the Go runtime's monotonic clock.
//
// Unlike time.Now and time.Since, it keeps moving inside a testing/synctest
// bubble, so readings taken inside and outside a bubble can be compared.
package nanotime

import _ "unsafe" // for go:linkname

// Now returns the nanoseconds since an arbitrary moment in the past.
func Now() int64 { return nanotime() }

// The runtime keeps this symbol linkable: see go.dev/issue/67401.
//
//go:linkname nanotime runtime.nanotime
func nanotime() int64
