package intervals_test

import (
	"fmt"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// A transaction narrows down the timestamps at which it can commit.
func Example() {
	candidates := intervals.Range(10, clock.Infinity)
	candidates = candidates.Without(20, 29) // locked by someone else
	fmt.Println(candidates)
	candidates = candidates.Clip(15, 40) // the life of a version that it read
	fmt.Println(candidates, candidates.Min(), candidates.Max())
	// Output:
	// {[10,19] [30,inf]}
	// {[15,19] [30,40]} 15 40
}

func ExampleSet_All() {
	for r := range intervals.Points(7, 2, 1, 3).All() {
		fmt.Println(r.Lo, "to", r.Hi)
	}
	// Output:
	// 1 to 3
	// 7 to 7
}
