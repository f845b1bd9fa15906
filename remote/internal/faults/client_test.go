//go:build unix

package faults

import (
	"context"
	"fmt"
	"math"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

type victimSpec struct {
	Address string
	Keys    []string
	First   history.Value
	Step    int
}

// afterVerdict is the last step: the victim has heard the verdict, and not said so.
const afterVerdict = math.MaxInt32

// A victim appends to its keys, and kills itself just before one of the
// requests that follow its first read. It prints what it reads and writes.
var victim = testbed.NewRole("victim", func(s victimSpec) error {
	ctx, steps := context.Background(), 0
	c, err := remote.Dial(testbed.Tap(ctx, func(r *wire.Request) {
		if r.GetHello() == nil && r.GetDurFollow() == nil {
			if steps++; steps > s.Step || s.Step == afterVerdict && r.GetAcknowledge() != nil {
				time.Sleep(20 * time.Millisecond) // gRPC sends in the background
				_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
			}
		}
	}), s.Address, remote.WithLogger(testbed.Quiet))
	if err != nil {
		return err
	}
	defer func() { _ = c.Close() }()
	return c.Atomically(ctx, func(tx stm.Tx) error {
		fmt.Println("attempt")
		for _, key := range s.Keys {
			remote.Prefetch(tx, remote.Var[history.Value](c, key))
		}
		for i, key := range s.Keys {
			v := remote.Var[history.Value](c, key)
			s.First++
			fmt.Println(i, v.Get(tx), s.First)
			v.Set(tx, s.First)
		}
		return nil
	})
})

// spread returns three keys in three partitions.
func (b *bed) spread() (found []history.Key, names []string) {
	used := map[int]bool{}
	for k := history.Key(0); len(found) < 3; k++ {
		if p := wire.PartitionOf([]byte(b.load.Key(k)), partitions); !used[p] {
			used[p], found, names = true, append(found, k), append(names, b.load.Key(k))
		}
	}
	return found, names
}

// killAt runs a victim, and returns whether it died and whether it committed.
func (b *bed) killAt(step int, c *remote.Client) (died, committed bool) {
	found, names := b.spread()
	log := b.load.Recorder.Client()
	log.Call(fmt.Sprint("killed at step ", step))
	p, err := victim.Start(victimSpec{b.specs[0].Advertise, names, b.load.Reserve(1000), step}, &b.log)
	require.NoError(b.t, err)
	var written history.Value
	for line := range p.Lines {
		var (
			i    int
			read history.Value
		)
		if _, err := fmt.Sscan(line, &i, &read, &written); err != nil {
			log.Attempt()
			continue
		}
		log.Read(found[i], read)
		log.Write(found[i], written)
	}
	died = p.Wait() != nil
	require.NoError(b.t, p.Kill())

	// This gets past whatever the victim held. If the victim committed, somebody
	// has now read its last write, and the checker will want all the others too.
	require.NoError(b.t, b.load.AppendToAll(c))
	committed = written != 0 && b.load.Seen(written)
	log.Return(map[bool]history.Outcome{true: history.Committed, false: history.Aborted}[committed])
	require.True(b.t, died || committed)
	return died, committed
}

func TestKillAClientAtEachStep(t *testing.T) { killAClientAtEachStep(t, 1, "mvtl", "gmu") }

// On two etcd clusters, mvtl stages the commit.
func TestKillAClientAtEachStepOnTwoEtcds(t *testing.T) { killAClientAtEachStep(t, 2, "mvtl") }

func killAClientAtEachStep(t *testing.T, etcds int, quick ...string) {
	under(t, quick, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: etcds, members: 1, nodes: 1})
		b.load.Crashes = false
		c := b.dial(0)
		_, committed := b.killAt(1, c)
		assert.False(t, committed)
		steps := 1
		for died := true; died; {
			steps++
			died, _ = b.killAt(steps, c)
		}
		died, _ := b.killAt(afterVerdict, c)
		assert.True(t, died)
		b.during(func() {
			for step := steps / 2; step < steps; step++ {
				b.killAt(step, c)
			}
		})
	})
}
