// Package ordinary holds blocks as a user would write them, for counting misses
// and false alarms. Each function in correct.go and mistakes.go has one.
package ordinary

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
	"github.com/mvtl/mvtl/tables"
)

var (
	errMissing = errors.New("missing")
	errTimeout = errors.New("timed out")
)

type order struct {
	ID, Customer string
	Items        []string
	Total        int
	Paid         bool
}

type job struct {
	name  string
	due   time.Time
	tries int
}

type settings struct {
	Limit int
	Flags map[string]bool
}

type bucket struct {
	tokens float64
	filled time.Time
}

type session struct {
	user    string
	expires time.Time
}

func (s session) expired(now time.Time) bool { return !now.Before(s.expires) }

type mailer interface {
	Send(ctx context.Context, to, text string) error
}

type archive interface{ Save(o order) error }

type pricer interface{ Price(item string) int }

type shop struct {
	orders   *tables.Table[string, order]
	stock    *collections.Map[string, int]
	sessions *collections.Map[string, session]
	jobs     *collections.Queue[*job]
	settings stm.Var[*settings]
	prices   stm.Var[map[string]int]
	recent   stm.Var[[]string]
	bucket   stm.Var[bucket]
	balance  stm.Var[int]

	client *remote.Client
	carts  *remote.SortedMap[string, []string]
	outbox *remote.Queue[string]

	mailer   mailer
	archive  archive
	pricer   pricer
	log      *zap.Logger
	sold     prometheus.Counter
	requests *prometheus.CounterVec
	seen     sync.Map
	closed   atomic.Bool
	ids      atomic.Int64
	stop     context.CancelFunc
}

func (s *shop) read(fn func(stm.Tx) error) error { return stm.View(fn, stm.WithName("read")) }
