package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// export writes stock as it is now to w, in the background.
func export(w io.Writer, stock *collections.SortedMap[string, int]) <-chan error {
	snapshot, done := stm.NewSnapshot(), make(chan error, 1)
	go func() {
		defer snapshot.Close()
		done <- snapshot.View(func(tx stm.Tx) error {
			for item, n := range stock.All(tx) {
				if _, err := fmt.Fprintln(w, item, n); err != nil {
					return err
				}
			}
			return nil
		})
	}()
	return done
}

func Example_snapshot() {
	stock := collections.NewSortedMap[string, int]()
	if err := json.Unmarshal([]byte(`{"apple": 3, "pear": 5}`), stock); err != nil {
		log.Fatal(err)
	}

	done := export(os.Stdout, stock)
	err := stm.Atomically(func(tx stm.Tx) error {
		stock.Delete(tx, "pear") // does not wait for the export, and is not in it
		return nil
	})
	fmt.Println(err, <-done)
	// Output:
	// apple 3
	// pear 5
	// <nil> <nil>
}

// follow calls apply with the value of v, and again whenever v has been written.
func follow[T any](ctx context.Context, v *stm.Var[T], apply func(T)) error {
	for {
		var value T
		changed, err := stm.Watch(ctx, func(tx stm.Tx) error {
			value = v.Get(tx)
			return nil
		})
		if err != nil {
			return err
		}
		apply(value)
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func TestFollowEndsOnTheLatestValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		v, seen, done := stm.NewVar(0), make(chan int), make(chan error)
		go func() { done <- follow(ctx, v, func(n int) { seen <- n }) }()
		synctest.Wait()
		v.Store(1)
		v.Store(2)
		assert.Equal(t, []int{0, 2}, []int{<-seen, <-seen})
		synctest.Wait()
		v.Store(3)
		assert.Equal(t, 3, <-seen)
		cancel()
		assert.ErrorIs(t, <-done, context.Canceled)
	})
}

// nextJob waits for a job. It gives up, with ok false, once paused is true.
func nextJob(ctx context.Context, jobs <-chan string, paused *stm.Var[bool]) (job string, ok bool, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel() // drops the watch if a job comes first
	for {
		var isPaused bool
		changed, err := stm.Watch(ctx, func(tx stm.Tx) error {
			isPaused = paused.Get(tx)
			return nil
		})
		if err != nil || isPaused {
			return "", false, err
		}
		select {
		case job, ok = <-jobs:
			return job, ok, nil
		case <-changed: // look at paused again
		case <-ctx.Done():
			return "", false, ctx.Err()
		}
	}
}

func TestNextJobEndsInEachWay(t *testing.T) {
	for _, way := range []string{"job", "pause", "cancel"} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			jobs, paused, result := make(chan string), stm.NewVar(false), make(chan string, 1)
			go func() { result <- fmt.Sprintln(nextJob(ctx, jobs, paused)) }()
			synctest.Wait()
			paused.Store(false)
			synctest.Wait()
			require.Empty(t, result)
			switch way {
			case "job":
				jobs <- "pack"
				assert.Equal(t, "pack true <nil>\n", <-result)
			case "pause":
				paused.Store(true)
				assert.Equal(t, " false <nil>\n", <-result)
			default:
				cancel()
				assert.Equal(t, " false context canceled\n", <-result)
			}
		})
	}
}

type node struct{ next *stm.Var[*node] }

func TestAnOldSnapshotCanAlwaysReadAZeroVar(t *testing.T) {
	old, first := stm.NewSnapshot(), new(node)
	defer old.Close()

	head := new(stm.Var[*node]) // instead of stm.NewVar(first)
	err := stm.Atomically(func(tx stm.Tx) error {
		head.Set(tx, first)
		return nil
	})
	require.NoError(t, err)

	seen := &node{next: head}
	require.NoError(t, old.View(func(tx stm.Tx) error {
		seen = head.Get(tx)
		return nil
	}))
	assert.Nil(t, seen)
}

func Example_printing() {
	type account struct {
		Owner   string
		Balance *stm.Var[int]
	}
	a := account{"shop", stm.NewVar(70)}
	fmt.Printf("%+v\n", a)
	data, err := json.Marshal(a)
	fmt.Println(string(data), err)
	// Output:
	// {Owner:shop Balance:70}
	// {"Owner":"shop","Balance":70} <nil>
}
