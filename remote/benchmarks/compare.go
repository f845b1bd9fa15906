package main

// Systems side by side.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/pprof"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocols"
)

const (
	clients = 64
	keys    = 10_000
)

// A cell is one workload on one system, round by round.
type cell struct {
	throughputs, commitRates []float64
	longest                  time.Duration
	requests, writes, done   int64        // at the partitions; and transactions
	commits                  atomic.Int64 // those that were not measured too
}

type grid struct {
	workloads []*workload
	systems   []string // the others are compared with the first
	cells     map[[2]int]*cell
}

func (s *session) againstDatabases(ctx context.Context) error {
	g, err := s.sideBySide(ctx, []string{postgreSQL, mvtldDev, badgerDB, mvtlEmbedded}, alone(transfers(keys)), transfers(keys), hotKey())
	if err != nil {
		return err
	}
	return s.publish("databases", g.table(s, ratioTo(0), ratioTo(2), aborted, longest))
}

func (s *session) againstEtcd(ctx context.Context) error {
	g, err := s.sideBySide(ctx, []string{etcdSTM, "mvtl", "mvtl" + unpartitioned}, transfers(keys), ycsb("A", keys, 50), paper(keys, 20, 25))
	if err != nil {
		return err
	}
	return s.publish("etcd", g.table(s, ratioTo(0), aborted, requestsEach, entriesEach))
}

func (s *session) compareProtocols(ctx context.Context) error {
	g, err := s.sideBySide(ctx, append([]string{etcdSTM}, protocols.Names()...),
		ycsb("A", keys, 50), ycsb("B", keys, 5), ycsb("C", keys, 0), tpcc{warehouses: 10, customers: 30, items: 1000}.workload(), ramDurMix(keys))
	if err != nil {
		return err
	}
	return errors.Join(s.publish("protocols", g.table(s, ratioTo(0), aborted, requestsEach, entriesEach)), s.draw("protocols.svg", g.panels))
}

func (s *session) sideBySide(ctx context.Context, systems []string, workloads ...*workload) (_ *grid, err error) {
	g, subjects := &grid{workloads, systems, map[[2]int]*cell{}}, make([]subject, len(systems))
	for i, name := range systems {
		if !slices.ContainsFunc(workloads, func(w *workload) bool { return s.wants(w, name) }) {
			continue
		}
		if subjects[i], err = s.start(ctx, name); err != nil {
			return nil, fmt.Errorf("starting %s: %w", name, err)
		}
		defer func() { err = errors.Join(err, subjects[i].close()) }()
	}
	if s.profile != "" {
		file, err := os.Create(s.profile)
		if err := errors.Join(err, pprof.StartCPUProfile(file)); err != nil {
			return nil, err
		}
		defer pprof.StopCPUProfile()
	}
	for w := range workloads {
		if err := s.rotate(ctx, g, subjects, w); err != nil {
			return nil, err
		}
	}
	return g, nil
}

func (s *session) wants(w *workload, system string) bool {
	return strings.Contains(w.name+"/"+system, s.only)
}

// rotate loads one workload on every system, measures them in turn, and checks each.
func (s *session) rotate(ctx context.Context, g *grid, subjects []subject, index int) error {
	w := g.workloads[index]
	each := func(f func(subject, *cell) error) error {
		for i, sub := range subjects {
			if !s.wants(w, g.systems[i]) {
				continue
			}
			if g.cells[[2]int{index, i}] == nil {
				g.cells[[2]int{index, i}] = new(cell)
			}
			if err := f(sub, g.cells[[2]int{index, i}]); err != nil {
				return fmt.Errorf("%s on %s: %w", w.name, g.systems[i], err)
			}
		}
		return nil
	}
	err := each(func(sub subject, _ *cell) error { return load(ctx, sub.run, w) })
	for round := 1; round <= s.rounds && err == nil; round++ {
		fmt.Fprintf(s.out, "%s, round %d of %d\n", w.name, round, s.rounds)
		err = each(func(sub subject, c *cell) error { return c.measure(ctx, s, sub, w) })
	}
	if err != nil {
		return err
	}
	return each(func(sub subject, c *cell) error { return w.check(ctx, sub.run, c.commits.Load()) })
}

func (c *cell) measure(ctx context.Context, s *session, sub subject, w *workload) error {
	count := func(sign int64) error {
		if sub.count == nil {
			return nil
		}
		requests, writes, err := sub.count(ctx)
		c.requests, c.writes = c.requests+sign*requests, c.writes+sign*writes
		return err
	}
	run := func(ctx context.Context, j job) (int, error) {
		defer c.commits.Add(1)
		return sub.run(ctx, j)
	}
	return drive(ctx, run, w, cmp.Or(w.clients, clients), func(during func(time.Duration) result) error {
		during(s.time / 8)
		before := count(-1)
		got := during(s.time)
		c.throughputs, c.commitRates, c.done = append(c.throughputs, got.throughput()), append(c.commitRates, got.commitRate()), c.done+got.commits
		c.longest = max(c.longest, got.longest)
		return errors.Join(before, count(1))
	})
}

// A column gives its heading, and its text for a cell of a workload.
type column func(g *grid, workload int, c *cell) (head, text string)

// ratioTo is the median of the ratios to one system within each round.
func ratioTo(system int) column {
	return func(g *grid, workload int, c *cell) (head, text string) {
		if base := g.cells[[2]int{workload, system}]; base != nil && base != c {
			var ratios []float64
			for round, throughput := range c.throughputs {
				ratios = append(ratios, throughput/base.throughputs[round])
			}
			text = fmt.Sprintf("%.2fx", median(ratios))
		}
		return "against " + g.systems[system], text
	}
}

func aborted(_ *grid, _ int, c *cell) (head, text string) {
	return "attempts aborted", fmt.Sprintf("%.1f%%", 100-median(c.commitRates))
}

func longest(_ *grid, _ int, c *cell) (head, text string) {
	return "slowest transaction, ms", whole(c.longest.Seconds() * 1000)
}

func requestsEach(_ *grid, _ int, c *cell) (head, text string) {
	return "requests each", c.each("%.1f", c.requests)
}

func entriesEach(_ *grid, _ int, c *cell) (head, text string) {
	return "journal entries each", c.each("%.2f", c.writes)
}

func (c *cell) each(format string, total int64) string {
	if c.requests == 0 {
		return "" // it is not a node
	}
	return fmt.Sprintf(format, float64(total)/float64(max(c.done, 1)))
}

func (g *grid) table(s *session, columns ...column) string {
	t := newTable()
	for w, workload := range g.workloads {
		for i, system := range g.systems {
			c := g.cells[[2]int{w, i}]
			if c == nil {
				continue
			}
			t.head = []string{"workload", "system", "transactions/s", "range"}
			row := []string{workload.name, system, whole(median(c.throughputs)), whole(slices.Min(c.throughputs)) + " to " + whole(slices.Max(c.throughputs))}
			for _, column := range columns {
				head, text := column(g, w, c)
				t.head, row = append(t.head, head), append(row, text)
			}
			t.add(row...)
		}
	}
	return fmt.Sprintf("%s Medians of %d rounds of %v.\n\n%s", machine(), s.rounds, s.time, t)
}
