package main

import (
	"context"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/testbed"
)

func TestMain(m *testing.M) {
	testbed.Main()
	os.Exit(m.Run())
}

// A memory is a system that runs one job at a time, and can lose writes.
type memory struct {
	sync.Mutex
	data, writes map[string]string
	loses        string // the prefix of the keys
}

func (m *memory) put(key, value string) { m.writes[key] = value }

func (m *memory) get(key string) string {
	if value, written := m.writes[key]; written {
		return value
	}
	return m.data[key]
}

func (m *memory) run(_ context.Context, j job) (int, error) {
	m.Lock()
	defer m.Unlock()
	m.writes = map[string]string{}
	if err := j.block(m); err != nil {
		return 1, err
	}
	for key, value := range m.writes {
		if m.loses == "" || !strings.HasPrefix(key, m.loses) {
			m.data[key] = value
		}
	}
	return 1, nil
}

func TestTheChecksCatchLostWrites(t *testing.T) {
	small := tpcc{warehouses: 2, customers: 5, items: 20}
	for _, c := range []struct {
		w     *workload
		loses []string
	}{{transfers(10), []string{"t0000003"}}, {hotKey(), []string{"hot"}}, {small.workload(), []string{"w/", "dy/", "d/", "o/", "no/", "ol/", "h/", "c/"}}} {
		for _, loses := range append(c.loses, "") {
			m, rng := &memory{data: map[string]string{}}, rand.New(rand.NewPCG(1, 0))
			require.NoError(t, load(t.Context(), m.run, c.w))
			m.loses = loses
			for range 500 {
				_, _ = m.run(t.Context(), c.w.next(rng))
			}
			assert.Equal(t, loses != "", c.w.check(t.Context(), m.run, 500) != nil, "%s, losing %q", c.w.name, loses)
		}
	}
}

func TestEveryRivalKeepsACounter(t *testing.T) {
	for _, name := range []string{postgreSQL, badgerDB} {
		t.Run(name, func(t *testing.T) {
			if _, err := findPostgres(); name == postgreSQL && err != nil {
				t.Skip(err)
			}
			s := &session{out: io.Discard, rounds: 1, time: 40 * time.Millisecond}
			w := hotKey()
			w.clients = 4
			g, err := s.sideBySide(t.Context(), []string{name}, w)
			require.NoError(t, err)
			assert.Positive(t, g.cells[[2]int{0, 0}].commits.Load())
		})
	}
}

func TestAPartRewritesItsTableAndPlot(t *testing.T) {
	docs := t.TempDir()
	page := filepath.Join(docs, pageName)
	require.NoError(t, os.WriteFile(page, []byte("before <!-- benchmarks:flat -->old<!-- /benchmarks:flat --> after"), 0o600))
	require.NoError(t, run(t.Context(), []string{"-docs", docs, "-long", "60ms", "flat"}, new(strings.Builder)))
	text, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.Regexp(t, `(?s)^before .*transfers in 60ms.*\| 5 \|.* after$`, string(text))
	assert.FileExists(t, filepath.Join(docs, "flat.svg"))
	assert.ErrorContains(t, run(t.Context(), []string{"nothing"}, nil), `there is no part "nothing"`)
}

func TestThePageHasAPlaceForEveryPart(t *testing.T) {
	text, err := os.ReadFile(filepath.Join("..", "..", "docs", "remote", pageName))
	require.NoError(t, err)
	s := &session{out: io.Discard, docs: t.TempDir()}
	require.NoError(t, os.WriteFile(filepath.Join(s.docs, pageName), text, 0o600))
	for _, p := range parts {
		assert.NoError(t, s.publish(p.name, "a table"))
	}
}
