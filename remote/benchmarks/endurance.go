package main

// What happens over time: recovery, and a long run.

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/mvtl/mvtl/remote/internal/testbed"
)

func (s *session) recovery(ctx context.Context) error {
	t := newTable("keys", "until every partition is served again, s", "per million keys, s")
	for _, n := range []int{100_000, 300_000, 1_000_000} {
		fmt.Fprintln(s.out, n, "keys")
		var times []float64
		err := withRig(ctx, testbed.NodeSpec{}, false, func(r *rig) error {
			w := transfers(n)
			err := load(ctx, r.system(), w)
			// The first may find some of the journal, and waits out the horizon.
			for try := 0; try < 4 && err == nil; try++ {
				if err = errors.Join(r.node.Signal(syscall.SIGTERM), r.node.Wait()); err != nil {
					break
				}
				began := time.Now()
				err = errors.Join(testbed.Start(r.node), awaitHealth(ctx, r))
				times = append(times, time.Since(began).Seconds())
			}
			if err != nil {
				return err
			}
			return w.check(ctx, r.system(), 0)
		})
		if err != nil {
			return err
		}
		took := median(times[1:])
		t.add(whole(float64(n)), fmt.Sprintf("%.2f", took), fmt.Sprintf("%.1f", took*1e6/float64(n)))
	}
	pause, err := failOver(ctx)
	if err != nil {
		return err
	}
	return s.publish("recovery", fmt.Sprintf("%s\n\n%s\nAfter `kill -9` of one of two nodes, with the default lease and 10,000 keys, every partition was served again in %.1f s.\n", machine(), t, pause.Seconds()))
}

func failOver(ctx context.Context) (pause time.Duration, err error) {
	err = withRig(ctx, testbed.NodeSpec{}, false, func(r *rig) (err error) {
		w, other := transfers(keys), testbed.NewNode(&testbed.NodeSpec{Name: "b", Etcd: r.spec.Etcd}, io.Discard)
		defer func() { err = errors.Join(err, testbed.Kill(other)) }()
		if err := errors.Join(load(ctx, r.system(), w), testbed.Start(other)); err != nil {
			return err
		}
		err = drive(ctx, r.system(), w, clients, func(during func(time.Duration) result) error {
			during(3 * time.Second)
			began := time.Now()
			err := testbed.Kill(r.node)
			_, unserved := r.probe.Total(ctx)
			pause = time.Since(began)
			return errors.Join(err, unserved)
		})
		return errors.Join(err, w.check(ctx, r.system(), 0))
	})
	return pause, err
}

func awaitHealth(ctx context.Context, r *rig) error {
	for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		if healthy, err := metric(r, "mvtld_healthy"); err != nil || healthy == 1 {
			return err
		}
	}
	return ctx.Err()
}

func metric(r *rig, name string) (float64, error) {
	response, err := http.Get("http://" + r.spec.Metrics + "/metrics")
	if err != nil {
		return 0, err
	}
	defer func() { _ = response.Body.Close() }()
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if value, found := strings.CutPrefix(lines.Text(), name+" "); found {
			return strconv.ParseFloat(value, 64)
		}
	}
	return 0, fmt.Errorf("the node has no metric %s", name)
}

func (s *session) flat(ctx context.Context) error {
	const samples, periods = 60, 5
	charts := []chart{{title: "The node's resident memory", y: "MiB"}, {title: "etcd's database file", y: "MiB"}, {title: "Transfers", y: "transactions/s"}}
	var total int64
	err := withRig(ctx, testbed.NodeSpec{}, false, func(r *rig) error {
		w := transfers(keys)
		if err := load(ctx, r.system(), w); err != nil {
			return err
		}
		err := drive(ctx, r.system(), w, clients, func(during func(time.Duration) result) error {
			for i := 1; i <= samples; i++ {
				got := during(s.long / samples)
				memory, err := metric(r, "process_resident_memory_bytes")
				status, err2 := r.client.Status(ctx, r.etcd.Endpoints[0])
				if err := errors.Join(err, err2); err != nil {
					return err
				}
				total += got.commits
				ys := []float64{memory / (1 << 20), float64(status.DbSize) / (1 << 20), got.throughput()}
				fmt.Fprintf(s.out, "%d of %d: node %.0f MiB, etcd %.0f MiB, %.0f/s\n", i, samples, ys[0], ys[1], ys[2])
				for c, y := range ys {
					charts[c].x = "minutes"
					charts[c].add("", (time.Duration(i) * s.long / samples).Minutes(), y)
				}
			}
			return nil
		})
		return errors.Join(err, w.check(ctx, r.system(), 0))
	})
	if err != nil {
		return err
	}
	t := newTable("fifth of the run", "most resident memory, MiB", "largest etcd file, MiB", "transactions/s")
	for p := range periods {
		ys := func(c int) (ys []float64) {
			for _, point := range charts[c].series[0].points[p*samples/periods:][:samples/periods] {
				ys = append(ys, point.Y)
			}
			return ys
		}
		t.add(fmt.Sprint(p+1), whole(slices.Max(ys(0))), whole(slices.Max(ys(1))), whole(median(ys(2))))
	}
	text := fmt.Sprintf("%s %s transfers in %v.\n\n%s", machine(), whole(float64(total)), s.long, t)
	return errors.Join(s.publish("flat", text), s.draw("flat.svg", linePanels([][]chart{charts})))
}
