package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func status(flags *flag.FlagSet) action {
	return withRouter(flags, 3*time.Second, func(ctx context.Context, t terminal, _ []string, r *link.Router) error {
		members, _ := r.Layout()
		nodes, partitions := make([]map[string]int64, len(members)), make([]map[string]int64, r.Partitions())
		var (
			asking sync.WaitGroup
			mu     sync.Mutex
			space  etcdSpace
		)
		ask := func(call *link.Call, into *map[string]int64) {
			call.Request = &wire.Request{Op: &wire.Request_Status{Status: new(wire.Empty)}}
			asking.Go(func() {
				reply, _ := r.First(ctx, call) // the tables say which did not answer
				*into = reply.GetStatus().GetFigures()
				mu.Lock()
				defer mu.Unlock()
				space.consider(*into, reply.GetDetail())
			})
		}
		for i, m := range members {
			ask(&link.Call{Node: m.Name}, &nodes[i])
		}
		for i := range partitions {
			ask(&link.Call{Partition: i}, &partitions[i])
		}
		asking.Wait()

		table, unserved := tabwriter.NewWriter(t.out, 0, 0, 2, ' ', 0), 0
		fmt.Fprintf(table, "cluster %016x: protocol %s, %d partitions\n", r.Cluster().Id, r.Cluster().Protocol, r.Partitions())
		if space.warning != "" && !space.full {
			fmt.Fprintln(table, space.warning)
		} else if space.limit > 0 {
			fmt.Fprintf(table, "etcd: %s of %s is used\n", humanize.IBytes(uint64(space.used)), humanize.IBytes(uint64(space.limit)))
		}
		fmt.Fprintln(table, "\nNODE\tADDRESS\tPARTITIONS\tSTREAMS\tSTATE")
		for i, m := range members {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", m.Name, m.Address, cells(nodes[i], "partitions", "clients"), nodeState(m, nodes[i]))
		}
		fmt.Fprintln(table, "\nPARTITION\tLEADER\tTERM\tKEYS\tOPEN\tCOMMITS\tCONFLICTS")
		_, leaders := r.Layout()
		for i, figures := range partitions {
			leader := leaders[i].GetNode()
			if figures == nil {
				leader, unserved = "none answers", unserved+1
			}
			fmt.Fprintf(table, "%d\t%s\t%s\n", i, leader, cells(figures, "term", "keys", "transactions", "commits_total", "conflicts_total"))
		}
		err := table.Flush()
		if unserved > 0 {
			err = errors.Join(err, fmt.Errorf("%d of %d partitions are not being served", unserved, len(partitions)))
		}
		if space.full {
			err = errors.Join(err, errors.New(space.warning))
		}
		return err
	})
}

// An etcdSpace is the worst that any node has said of etcd's space.
type etcdSpace struct {
	used, limit int64
	alarm, full bool
	warning     string
}

func (s *etcdSpace) consider(figures map[string]int64, warning string) {
	used, limit, alarm := figures["etcd_used_bytes"], figures["etcd_limit_bytes"], figures["etcd_alarm"] == 1
	if alarm || !s.alarm && limit > 0 && float64(used)*float64(s.limit) >= float64(s.used)*float64(limit) {
		*s = etcdSpace{used, limit, alarm, alarm || used >= limit, warning}
	}
}

func cells(figures map[string]int64, names ...string) string {
	texts := make([]string, len(names))
	for i, name := range names {
		texts[i] = "-"
		if value, known := figures[name]; known {
			texts[i] = strconv.FormatInt(value, 10)
		}
	}
	return strings.Join(texts, "\t")
}

func nodeState(m *wire.Member, figures map[string]int64) string {
	state := "healthy"
	switch {
	case figures == nil:
		state = "does not answer"
	case m.Leaving:
		state = "leaving"
	case figures["healthy"] == 0:
		state = "unhealthy"
	}
	if m.CacheOnly {
		state += ", cache only"
	}
	if skew := time.Duration(figures["clock_skew_max_ns"]); skew > 0 {
		state += fmt.Sprintf(", clock is %v from another's", skew.Round(time.Millisecond))
	}
	return state
}
