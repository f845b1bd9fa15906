package main

// Systems side by side.

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/testbed"
)

const (
	clients = 64
	keys    = 10_000

	unpartitioned = ", 1 partition"
)

// A cell is one workload on one system, round by round.
type cell struct {
	throughputs, commitRates []float64
	requests, writes, done   int64 // at the partitions; and transactions
}

type grid struct {
	workloads []*workload
	systems   []string // the first is etcd's STM
	cells     map[[2]int]*cell
}

func (s *session) againstEtcd(ctx context.Context) error {
	g, err := s.sideBySide(ctx, []string{etcdSTM, "mvtl", "mvtl" + unpartitioned}, transfers(keys), paper(keys, 20, 25))
	if err != nil {
		return err
	}
	return s.publish("performance.md", "etcd", g.table(s))
}

func (s *session) compareProtocols(ctx context.Context) error {
	g, err := s.sideBySide(ctx, append([]string{etcdSTM}, protocols.Names()...),
		ycsb("A", keys, 50), ycsb("B", keys, 5), ycsb("C", keys, 0), tpcc{warehouses: 10, customers: 30, items: 1000}.workload(), ramDurMix(keys))
	if err != nil {
		return err
	}
	return errors.Join(s.publish("choosing.md", "protocols", g.table(s)), s.draw("protocols.svg", g.panels))
}

func (s *session) sideBySide(ctx context.Context, systems []string, workloads ...*workload) (_ *grid, err error) {
	g, rigs := &grid{workloads, systems, map[[2]int]*cell{}}, make([]*rig, len(systems))
	for i, name := range systems {
		if !slices.ContainsFunc(workloads, func(w *workload) bool { return s.wants(w, name) }) {
			continue
		}
		var spec testbed.NodeSpec
		if spec.Protocol = strings.TrimSuffix(name, unpartitioned); spec.Protocol != name {
			spec.Partitions = 1
		}
		if s.profile != "" {
			spec.Profile = s.profile + ".node"
		}
		if rigs[i], err = newRig(ctx, spec, false); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, rigs[i].close()) }()
	}
	if s.profile != "" {
		file, err := os.Create(s.profile)
		if err := errors.Join(err, pprof.StartCPUProfile(file)); err != nil {
			return nil, err
		}
		defer pprof.StopCPUProfile()
	}
	for w := range workloads {
		if err := s.rotate(ctx, g, rigs, w); err != nil {
			return nil, err
		}
	}
	return g, nil
}

func (s *session) wants(w *workload, system string) bool {
	return strings.Contains(w.name+"/"+system, s.only)
}

// rotate loads one workload on every system, measures them in turn, and checks each.
func (s *session) rotate(ctx context.Context, g *grid, rigs []*rig, index int) error {
	w := g.workloads[index]
	each := func(f func(*rig, *cell) error) error {
		for i, r := range rigs {
			if !s.wants(w, g.systems[i]) {
				continue
			}
			if g.cells[[2]int{index, i}] == nil {
				g.cells[[2]int{index, i}] = new(cell)
			}
			if err := f(r, g.cells[[2]int{index, i}]); err != nil {
				return fmt.Errorf("%s on %s: %w", w.name, g.systems[i], err)
			}
		}
		return nil
	}
	err := each(func(r *rig, _ *cell) error { return load(ctx, r.system(), w) })
	for round := 1; round <= s.rounds && err == nil; round++ {
		fmt.Fprintf(s.out, "%s, round %d of %d\n", w.name, round, s.rounds)
		err = each(func(r *rig, c *cell) error { return c.measure(ctx, s, r, w) })
	}
	if err != nil {
		return err
	}
	return each(func(r *rig, _ *cell) error { return w.check(ctx, r.system()) })
}

func (c *cell) measure(ctx context.Context, s *session, r *rig, w *workload) error {
	count := func(sign int64) error {
		if r.node == nil {
			return nil
		}
		total, err := r.probe.Total(ctx)
		own, err2 := r.probe.Node(ctx, r.spec.Name)
		for name, value := range total {
			if strings.HasPrefix(name, "requests_total:") {
				c.requests += sign * value
			}
		}
		c.requests, c.writes = c.requests+sign*own["reads_total"], c.writes+sign*total["durable_writes_total"]
		return errors.Join(err, err2)
	}
	return drive(ctx, r.system(), w, clients, func(during func(time.Duration) result) error {
		during(s.time / 8)
		before := count(-1)
		got := during(s.time)
		c.throughputs, c.commitRates, c.done = append(c.throughputs, got.throughput()), append(c.commitRates, got.commitRate()), c.done+got.commits
		return errors.Join(before, count(1))
	})
}

func (g *grid) table(s *session) string {
	t := newTable("workload", "system", "transactions/s", "range", "against etcd", "attempts aborted", "requests each", "journal entries each")
	for w, workload := range g.workloads {
		for i, system := range g.systems {
			c, base := g.cells[[2]int{w, i}], g.cells[[2]int{w, 0}]
			if c == nil {
				continue
			}
			ratio, requests, writes := "", "", ""
			if i > 0 && base != nil {
				var ratios []float64
				for round, throughput := range c.throughputs {
					ratios = append(ratios, throughput/base.throughputs[round])
				}
				ratio = fmt.Sprintf("%.1fx", median(ratios))
			}
			if done := float64(max(c.done, 1)); i > 0 {
				requests, writes = fmt.Sprintf("%.1f", float64(c.requests)/done), fmt.Sprintf("%.2f", float64(c.writes)/done)
			}
			t.add(workload.name, system, whole(median(c.throughputs)), whole(slices.Min(c.throughputs))+" to "+whole(slices.Max(c.throughputs)),
				ratio, fmt.Sprintf("%.1f%%", 100-median(c.commitRates)), requests, writes)
		}
	}
	return fmt.Sprintf("%s Medians of %d rounds of %v.\n\n%s", machine(), s.rounds, s.time, t)
}
