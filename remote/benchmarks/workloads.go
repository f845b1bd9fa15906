package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// A workload is data to load, transactions to draw, and a check of what they leave.
type workload struct {
	name    string
	clients int // if not the usual number
	keys    []string
	initial func(key string) string
	next    func(*rand.Rand) job
	check   func(ctx context.Context, run system, commits int64) error
}

func numbered(prefix string, n int) []string {
	keys := make([]string, n)
	for i := range keys {
		keys[i] = fmt.Sprintf("%s%07d", prefix, i)
	}
	return keys
}

func (w *workload) anyKey(rng *rand.Rand) string { return w.keys[rng.IntN(len(w.keys))] }

// ofSize returns a workload whose values all have one size, and must keep it.
func ofSize(name, prefix string, keys, size int) *workload {
	w := &workload{name: name, keys: numbered(prefix, keys), initial: func(string) string { return strings.Repeat("0", size) }}
	w.check = func(ctx context.Context, run system, _ int64) error {
		values, err := readAll(ctx, run, w.keys)
		if i := slices.IndexFunc(values, func(v string) bool { return len(v) != size }); err == nil && i >= 0 {
			return fmt.Errorf("%s: key %s has %d bytes, not %d", name, w.keys[i], len(values[i]), size)
		}
		return err
	}
	return w
}

// stamp returns value with its first 8 bytes replaced.
func stamp(value string, rng *rand.Rand) string { return fmt.Sprintf("%08x", rng.Uint32()) + value[8:] }

func transfers(accounts int) *workload {
	const balance = 1000
	w := &workload{name: "transfer", keys: numbered("t", accounts), initial: func(string) string { return strconv.Itoa(balance) }}
	w.next = func(rng *rand.Rand) job {
		i := rng.IntN(accounts)
		from, to := w.keys[i], w.keys[(i+1+rng.IntN(accounts-1))%accounts]
		return job{block: func(t txn) error {
			t.put(from, format(parse(t.get(from))[0]-1))
			t.put(to, format(parse(t.get(to))[0]+1))
			return nil
		}}
	}
	w.check = func(ctx context.Context, run system, _ int64) error {
		values, err := readAll(ctx, run, w.keys)
		total := 0
		for _, value := range values {
			total += parse(value)[0]
		}
		if err == nil && total != balance*accounts {
			return fmt.Errorf("transfer: the accounts hold %d, not %d", total, balance*accounts)
		}
		return err
	}
	return w
}

// alone returns a workload for one client.
func alone(w *workload) *workload {
	w.name, w.clients = w.name+", 1 client", 1
	return w
}

// hotKey has every transaction add 1 to the same counter.
func hotKey() *workload {
	w := &workload{name: "hot key", keys: []string{"hot"}, initial: func(string) string { return "0" }}
	w.next = func(*rand.Rand) job {
		return job{block: func(t txn) error {
			t.put("hot", format(parse(t.get("hot"))[0]+1))
			return nil
		}}
	}
	w.check = func(ctx context.Context, run system, commits int64) error {
		values, err := readAll(ctx, run, w.keys)
		if err == nil && values[0] != fmt.Sprint(commits) {
			return fmt.Errorf("hot key: the counter is %s after %d commits", values[0], commits)
		}
		return err
	}
	return w
}

// format and parse store a row of numbers. A missing row has a zero.
func format(row ...int) string { return strings.Trim(fmt.Sprint(row), "[]") }

func parse(value string) (row []int) {
	for field := range strings.SplitSeq(value, " ") {
		n, _ := strconv.Atoi(field) // a bad one shows in the checks
		row = append(row, n)
	}
	return row
}

// paper is §8.3 of the MVTL paper: reads and blind writes of 8-byte keys and values.
func paper(keys, operations, writePercent int) *workload {
	w := ofSize(fmt.Sprintf("%d operations", operations), "p", keys, 8)
	w.next = func(rng *rand.Rand) job {
		picks, values := make([]string, operations), make([]string, operations)
		for i := range picks {
			if picks[i] = w.anyKey(rng); rng.IntN(100) < writePercent {
				values[i] = stamp("00000000", rng)
			}
		}
		return job{block: func(t txn) error {
			for i, key := range picks {
				if values[i] == "" {
					t.get(key)
				} else {
					t.put(key, values[i])
				}
			}
			return nil
		}}
	}
	return w
}

// ycsb is a core workload of YCSB: one record of ten
// 100-byte fields, drawn with Zipf skew 0.99, is read or has a field replaced.
func ycsb(name string, records, updatePercent int) *workload {
	w, cumulative, sum := ofSize("YCSB "+name, "y", records, 1000), make([]float64, records), 0.0
	for i := range cumulative {
		sum += 1 / math.Pow(float64(i+1), 0.99)
		cumulative[i] = sum
	}
	w.next = func(rng *rand.Rand) job {
		i, _ := slices.BinarySearch(cumulative, rng.Float64()*sum)
		return readOrUpdate(rng, updatePercent, w.keys[i])
	}
	return w
}

// ramDurMix is §6.1 of the RAM-DUR paper.
func ramDurMix(records int) *workload {
	w := ofSize("90/10, 1 KiB", "r", records, 1024)
	w.next = func(rng *rand.Rand) job { return readOrUpdate(rng, 10, w.anyKey(rng), w.anyKey(rng)) }
	return w
}

// readOrUpdate reads the keys, or reads and writes the first.
func readOrUpdate(rng *rand.Rand, updatePercent int, keys ...string) job {
	if rng.IntN(100) < updatePercent {
		return job{block: func(t txn) error {
			t.put(keys[0], stamp(t.get(keys[0]), rng))
			return nil
		}}
	}
	return job{readOnly: true, block: func(t txn) error {
		for _, key := range keys {
			t.get(key)
		}
		return nil
	}}
}
