// Philosophers solves the dining philosophers with no lock order and no waiter:
// each takes both forks in one transaction.
//
//	go run ./examples/philosophers
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"
)

func main() {
	if len(os.Args) > 1 {
		log.SetFlags(0)
		log.Fatal("philosophers takes no flags or arguments")
	}
	const seats, courses = 5, 3
	err := newTable(seats).dine(context.Background(), courses, func(seat, course int) {
		fmt.Printf("philosopher %d eats course %d\n", seat+1, course+1)
		time.Sleep(50 * time.Millisecond)
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("everyone has eaten")
}
