package clock_test

import (
	"fmt"

	"github.com/mvtl/mvtl/clock"
)

func ExampleTimestamp_Add() {
	t := clock.Timestamp(10)
	fmt.Println(t.Add(5), t.Add(-50), clock.Infinity.Add(1))
	// Output: 15 0 inf
}

// Writers share a stamp until a reader seals it.
func ExampleShared() {
	c := clock.NewShared(clock.NewManual(100))
	fmt.Println("writes at", c.Stamp(), c.Stamp())
	fmt.Println("snapshots at", c.Seal(), c.Seal())
	fmt.Println("next write at", c.Stamp())
	// Output:
	// writes at 101 101
	// snapshots at 101 101
	// next write at 102
}

func ExampleCoarse() {
	source := clock.NewManual(1000)
	c := clock.NewCoarse(source, 100)
	for range 3 {
		fmt.Println(source.Advance(40), c.Now())
	}
	// Output:
	// 1040 1000
	// 1080 1000
	// 1120 1100
}
