package node

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// help describes every figure. One whose name ends in _total only rises, within a term.
var help = map[string]string{
	"clients":              "Open streams, from clients and nodes.",
	"clock_skew_max_ns":    "The largest skew past the bound between this node's clock and a client's or node's.",
	"retention_ns":         "How long old versions are kept. It falls when they would take too much memory.",
	"etcd_used_bytes":      "What the fullest etcd cluster holds, with the history that has not been compacted.",
	"etcd_limit_bytes":     "Where commits that set a value are refused, in that cluster.",
	"etcd_alarm":           "1 if an etcd cluster is out of space, and takes no writes.",
	"healthy":              "1 if /healthz answers 200.",
	"partitions":           "Partitions that this node serves.",
	"refusals_total":       "Requests that were malformed, or past a limit.",
	"reserved_bytes":       "Memory counted for requests and open transactions.",
	"term":                 "The partition's term.",
	"requests_total":       "Requests, by kind.",
	"durable_writes_total": "Group commits to etcd.",
	"commits_total":        "Commits that have their home at the partition.",
	"conflicts_total":      "Requests that failed because of another transaction.",
	"imposed_aborts_total": "Aborts of attempts whose client or reply was lost.",
	"cycle_aborts_total":   "Aborts that broke a cycle of the precedence graph.",
	"waits_total":          "Requests that waited for a lock.",
	"early_reads_total":    "Reads of a hot key that were answered before its version was durable.",
	"queues":               "Hot keys that attempts are queueing to write.",
	"wounds_total":         "Notices to attempts that were in the way of older ones.",
	"decisions":            "Commitment objects that are kept.",
	"keys":                 "Keys in memory.",
	"versions":             "Versions in memory.",
	"locks":                "Intervals of locks in memory, frozen or not.",
	"transactions":         "Attempts that are open or undecided.",
	"turns":                "Calls that kept conflicting, and have or await their turn at keys.",
	"watched_keys":         "Keys that a Retry is waiting on.",
	"log_entries":          "Entries of the commit log in memory.",
	"graph_vertices":       "Transactions in the precedence graph.",
	"cache_bytes":          "Memory that the node's cache counts against its cap.",
	"cached_keys":          "Keys in the cache that another node owns.",
	"owned_keys":           "Keys in the cache that this node owns.",
	"reads_total":          "Keys that clients read at this node.",
	"remote_reads_total":   "Keys that this node asked an owner or the durable copy for.",
	"durable_reads_total":  "Keys that were read from the durable copy.",
}

func statusReply(figures map[string]int64) *wire.Reply {
	return &wire.Reply{Result: &wire.Reply_Status{Status: &wire.Status{Figures: figures}}}
}

// status has in its detail what an operator should know of etcd's space.
func (n *Node) status() *wire.Reply {
	space := n.space()
	reply := statusReply(n.figures(space))
	reply.Detail = describe(space)
	return reply
}

func (n *Node) figures(space store.Space) map[string]int64 {
	figures := map[string]int64{"reserved_bytes": n.reserved.Load(), "healthy": 0, "partitions": 0, "clock_skew_max_ns": 0}
	n.service.Figures(figures)
	figures["retention_ns"] = int64(host{n}.Settings().Retention())
	for _, s := range n.allSessions() {
		figures["clients"]++
		figures["clock_skew_max_ns"] = max(figures["clock_skew_max_ns"], int64(time.Duration(s.skew.Load()).Abs()))
	}
	for i := range n.partitions {
		if n.partitions[i].Load() != nil {
			figures["partitions"]++
		}
	}
	figures["etcd_used_bytes"], figures["etcd_limit_bytes"], figures["etcd_alarm"] = space.Used, space.Limit, 0
	if space.Alarm {
		figures["etcd_alarm"] = 1
	}
	if n.health() == nil {
		figures["healthy"] = 1
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	figures["refusals_total"] = n.refused
	return figures
}

// figures has the count of each kind of request as "requests_total:KIND".
func (p *partition) figures() map[string]int64 {
	figures := map[string]int64{"term": p.term, "durable_writes_total": p.journal.Writes()}
	p.server.Figures(figures)
	for op, count := range p.requests {
		figures["requests_total:"+strings.TrimPrefix(op.Elem().Name(), "Request_")] = count
	}
	return figures
}

// health returns nil if the node is serving, and etcd has room.
func (n *Node) health() error { return cmp.Or(n.space().Err(), n.serving()) }

// serving returns nil if the node is in touch with etcd, every partition has a
// leader, and those that it leads are being served.
func (n *Node) serving() error {
	for _, e := range n.electors {
		if polled := e.polled.Load(); polled == nil || time.Since(*polled) > n.cfg.Lease {
			return fmt.Errorf("out of touch with etcd cluster %d", e.index+1)
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	for i, leader := range n.leaders {
		if leader.Node == "" {
			return fmt.Errorf("partition %d has no leader", i)
		}
		if leader.Node == n.cfg.Name && n.partitions[i].Load() == nil {
			return fmt.Errorf("partition %d is being recovered", i)
		}
	}
	return nil
}

// A collector's metrics depend on the protocol and on what is led, so it
// describes none in advance.
type collector struct{ n *Node }

func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(metrics chan<- prometheus.Metric) {
	send := func(figures map[string]int64, labels prometheus.Labels) {
		for figure, value := range figures {
			name, kind, hasKind := strings.Cut(figure, ":")
			var names, values []string
			if hasKind {
				names, values = []string{"kind"}, []string{kind}
			}
			valueType := prometheus.GaugeValue
			if strings.HasSuffix(name, "_total") {
				valueType = prometheus.CounterValue
			}
			metrics <- prometheus.MustNewConstMetric(prometheus.NewDesc("mvtld_"+name, help[name], names, labels), valueType, float64(value), values...)
		}
	}
	send(c.n.figures(c.n.space()), nil)
	for i := range c.n.partitions {
		if p := c.n.partitions[i].Load(); p != nil {
			var figures map[string]int64
			p.run(func() { figures = p.figures() })
			send(figures, prometheus.Labels{"partition": strconv.Itoa(i)})
		}
	}
}

func (n *Node) serveMetrics() {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{n}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := n.health(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "ok")
		}
	})
	timeout := n.cfg.ClientTimeout
	n.http = &http.Server{
		Handler: mux, ReadTimeout: timeout, WriteTimeout: timeout, IdleTimeout: timeout, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(n.cfg.Log.Handler(), slog.LevelDebug),
	}
	listener := netutil.LimitListener(n.metricsListener, 256)
	if n.cfg.TLS != nil {
		listener = tls.NewListener(listener, n.cfg.TLS)
	}
	n.running.Go(func() {
		if err := n.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			n.fail(err)
		}
	})
}
