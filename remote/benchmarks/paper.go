package main

// Figures 1 to 7 of the MVTL paper, at the scale of one machine.

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

var (
	mvtil         = policies.MVTIL(5*time.Millisecond, policies.Early)
	paperPolicies = []policies.Policy{mvtil, policies.MVTIL(5*time.Millisecond, policies.Late), policies.TO(), policies.Pessimistic()}
)

// A network is what the proxy adds in each direction.
type network struct{ delay, jitter time.Duration }

var (
	local = network{delay: 250 * time.Microsecond}
	cloud = network{time.Millisecond, 2 * time.Millisecond}
)

// A setting is one point of a sweep.
type setting struct {
	network
	partitions, clients, keys, operations, writes int
}

var sweeps = []struct {
	title, axis string
	xs          []int
	at          func(x int) setting
}{
	{"Figure 1: local, 20 operations, 25% writes", "clients", []int{8, 32, 128, 512}, func(x int) setting { return setting{local, 3, x, 10_000, 20, 25} }},
	{"Figure 2: cloud, 20 operations, 25% writes", "clients", []int{32, 128, 512}, func(x int) setting { return setting{cloud, 8, x, 50_000, 20, 25} }},
	{"Figure 3: local, 90 clients, 20 operations", "% writes", []int{0, 25, 50, 75, 100}, func(x int) setting { return setting{local, 3, 90, 10_000, 20, x} }},
	{"Figure 4: local, 8 operations, 50% writes", "clients", []int{8, 32, 128, 512}, func(x int) setting { return setting{local, 3, x, 10_000, 8, 50} }},
	{"Figure 5: cloud, 400 clients, 50% writes", "partitions", []int{1, 8, 20}, func(x int) setting { return setting{cloud, x, 400, 100_000, 20, 50} }},
}

func (s *session) paperSweeps(ctx context.Context) (err error) {
	rigs := map[int]*rig{}
	defer func() {
		for _, r := range rigs {
			err = errors.Join(err, r.close())
		}
	}()
	text, charts := machine()+fmt.Sprintf(" Transactions a second, and the share of attempts that commit. Each is one run of %v.\n", s.time), [][]chart{}
	for _, sweep := range sweeps {
		t := newTable(sweep.axis)
		pair := []chart{{title: sweep.title, x: sweep.axis, y: "transactions/s"}, {x: sweep.axis, y: "commit rate, %"}}
		for _, p := range paperPolicies {
			t.head = append(t.head, p.Name())
		}
		t.head = append(t.head, "MVTIL-early over the better of TO and Pessimistic")
		for _, x := range sweep.xs {
			fmt.Fprintf(s.out, "%s: %d %s\n", sweep.title, x, sweep.axis)
			at, cells, speeds := sweep.at(x), []string{fmt.Sprint(x)}, []float64{}
			if rigs[at.partitions] == nil {
				r, err := newRig(ctx, testbed.NodeSpec{Partitions: at.partitions}, true)
				if err != nil {
					return err
				}
				rigs[at.partitions] = r
			}
			r := rigs[at.partitions]
			r.proxy.Delay(at.delay, at.jitter)
			for _, p := range paperPolicies {
				got, err := measure(ctx, r.system(stm.WithPolicy(p)), paper(at.keys, at.operations, at.writes), at.clients, s.time)
				if err != nil {
					return err
				}
				pair[0].add(p.Name(), float64(x), got.throughput())
				pair[1].add(p.Name(), float64(x), got.commitRate())
				cells, speeds = append(cells, fmt.Sprintf("%s (%.0f%%)", whole(got.throughput()), got.commitRate())), append(speeds, got.throughput())
			}
			t.add(append(cells, fmt.Sprintf("%.2fx", speeds[0]/max(speeds[2], speeds[3])))...)
		}
		text, charts = text+fmt.Sprintf("\n%s:\n\n%s", sweep.title, t), append(charts, pair)
	}
	return errors.Join(s.publish("paper", text), s.draw("paper.svg", linePanels(charts)))
}

// purging is figures 6 and 7. Versions are kept for 2 s rather than the paper's
// 15 s, since the runs are shorter too.
func (s *session) purging(ctx context.Context) error {
	const samples = 12
	charts := []chart{{title: "Figure 6: versions", y: "thousands"}, {title: "Figure 6: locks", y: "thousands of intervals"}, {title: "Figure 7", y: "transactions/s"}}
	t := newTable("run", "versions at the end", "locks at the end", "transactions/s, first half", "second half")
	for _, run := range []struct {
		name   string
		policy policies.Policy
		keep   bool
	}{{"MVTIL, purging", mvtil, false}, {"MVTIL, no purging", mvtil, true}, {"TO, no purging", policies.TO(), true}} {
		fmt.Fprintln(s.out, run.name)
		var (
			last   testbed.Figures
			speeds []float64
		)
		spec := testbed.NodeSpec{Partitions: 3, Settings: protocol.Settings{KeepVersions: run.keep, TransactionTimeout: 2 * time.Second}}
		err := withRig(ctx, spec, true, func(r *rig) error {
			r.proxy.Delay(local.delay, local.jitter)
			return drive(ctx, r.system(stm.WithPolicy(run.policy)), paper(8000, 20, 50), 50, func(during func(time.Duration) result) (err error) {
				for i := 1; i <= samples && err == nil; i++ {
					speeds = append(speeds, during(s.time).throughput())
					last, err = r.probe.Total(ctx)
					for c, y := range []float64{float64(last["versions"]) / 1000, float64(last["locks"]) / 1000, speeds[i-1]} {
						charts[c].x = "seconds"
						charts[c].add(run.name, float64(i)*s.time.Seconds(), y)
					}
				}
				return err
			})
		})
		if err != nil {
			return err
		}
		t.add(run.name, whole(float64(last["versions"])), whole(float64(last["locks"])), whole(median(speeds[:samples/2])), whole(median(speeds[samples/2:])))
	}
	text := fmt.Sprintf("%s Runs of %v.\n\n%s", machine(), samples*s.time, t)
	return errors.Join(s.publish("purging", text), s.draw("purging.svg", linePanels([][]chart{charts})))
}
