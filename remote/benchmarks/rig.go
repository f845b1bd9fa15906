package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

// A rig is one system on an etcd of its own, so that no system pays for
// another's history. The clients are in this process.
type rig struct {
	dir    string
	etcd   *testbed.Etcd
	client *clientv3.Client

	spec   testbed.NodeSpec
	node   *testbed.Server
	proxy  *testbed.Proxy
	remote *remote.Client
	probe  testbed.Probe
}

// newRig starts a system. With a proxy, clients reach the node through it. If
// spec names a data folder, that is made in a temporary one.
func newRig(ctx context.Context, spec testbed.NodeSpec, proxy bool) (_ *rig, err error) {
	r := &rig{spec: spec}
	defer func() {
		if err != nil {
			err = errors.Join(err, r.close())
		}
	}()
	if r.dir, err = os.MkdirTemp("", "mvtl-benchmarks"); err != nil {
		return nil, err
	}
	if spec.Data != "" {
		r.spec.Data = filepath.Join(r.dir, spec.Data)
	} else {
		r.etcd = testbed.NewEtcd(r.dir, 1, false, os.Stderr)
		if err := testbed.Start(r.etcd.Members...); err != nil {
			return nil, err
		}
		if r.client, err = r.etcd.Dial(); err != nil || spec.Protocol == etcdSTM {
			return r, err
		}
		r.spec.Etcd = [][]string{r.etcd.Endpoints}
	}

	r.spec.Name, r.spec.Metrics = "a", testbed.FreeAddress()
	r.node = testbed.NewNode(&r.spec, io.Discard)
	if err := testbed.Start(r.node); err != nil {
		return nil, err
	}
	address := r.spec.Listen
	if proxy {
		if r.proxy, err = testbed.NewProxy(address); err != nil {
			return nil, err
		}
		address = r.proxy.Addr()
	}
	if r.probe, err = testbed.NewProbe(ctx, r.spec.Listen); err != nil {
		return nil, err
	}
	if _, err := r.probe.Total(ctx); err != nil {
		return nil, err
	}
	r.remote, err = remote.Dial(ctx, address)
	return r, err
}

func (r *rig) system(options ...stm.Option) system {
	if r.node == nil {
		return etcdSystem(r.client)
	}
	return mvtlSystem(r.remote, options...)
}

// count returns the requests that the node has had, and its journal entries.
func (r *rig) count(ctx context.Context) (requests, writes int64, err error) {
	total, err := r.probe.Total(ctx)
	own, err2 := r.probe.Node(ctx, r.spec.Name)
	for name, value := range total {
		if strings.HasPrefix(name, "requests_total:") {
			requests += value
		}
	}
	return requests + own["reads_total"], total["durable_writes_total"], errors.Join(err, err2)
}

func (r *rig) close() (err error) {
	if r.remote != nil {
		err = r.remote.Close()
	}
	if r.probe.Router != nil {
		r.probe.Close()
	}
	if r.proxy != nil {
		r.proxy.Close()
	}
	if r.node != nil {
		if r.spec.Profile != "" && r.node.Process != nil && r.node.Signal(syscall.SIGTERM) == nil {
			err = errors.Join(err, r.node.Wait())
		}
		err = errors.Join(err, testbed.Kill(r.node))
	}
	if r.client != nil {
		err = errors.Join(err, r.client.Close())
	}
	if r.etcd != nil {
		err = errors.Join(err, testbed.Kill(r.etcd.Members...))
	}
	return errors.Join(err, os.RemoveAll(r.dir))
}

// withRig runs f on a new rig.
func withRig(ctx context.Context, spec testbed.NodeSpec, proxy bool, f func(*rig) error) error {
	r, err := newRig(ctx, spec, proxy)
	if err != nil {
		return err
	}
	return errors.Join(f(r), r.close())
}
