package main

// The interface that every system is measured through, and its forms for mvtl and etcd.

import (
	"context"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/client/v3/concurrency"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
)

// A txn is one attempt. A key that does not exist reads as "".
type txn interface {
	get(key string) string
	put(key, value string)
}

// A job is one transaction.
type job struct {
	readOnly bool
	prefetch []string // only for loading and checking, which are not measured
	block    func(txn) error
}

// A system runs a job, and returns how many attempts it took.
type system func(context.Context, job) (attempts int, err error)

type text struct{}

func (text) Marshal(value string) ([]byte, error)  { return []byte(value), nil }
func (text) Unmarshal(data []byte) (string, error) { return string(data), nil }

var asText = remote.WithCodec[string](text{})

type mvtlTxn struct {
	client *remote.Client
	tx     stm.Tx
}

func (t mvtlTxn) variable(key string) *stm.Var[string] {
	return remote.Var[string](t.client, key, asText)
}
func (t mvtlTxn) get(key string) string { return t.variable(key).Get(t.tx) }
func (t mvtlTxn) put(key, value string) { t.variable(key).Set(t.tx, value) }

func mvtlSystem(c *remote.Client, options ...stm.Option) system {
	return func(ctx context.Context, j job) (attempts int, err error) {
		run := c.Atomically
		if j.readOnly {
			run = c.View
		}
		err = run(ctx, func(tx stm.Tx) error {
			attempts++
			t := mvtlTxn{c, tx}
			for _, key := range j.prefetch {
				remote.Prefetch(tx, t.variable(key))
			}
			return j.block(t)
		}, options...)
		return attempts, err
	}
}

const etcdPrefix = "/stm/"

type etcdTxn struct{ concurrency.STM }

func (t etcdTxn) get(key string) string { return t.Get(etcdPrefix + key) }
func (t etcdTxn) put(key, value string) { t.Put(etcdPrefix+key, value) }

func etcdSystem(c *clientv3.Client) system {
	return func(ctx context.Context, j job) (attempts int, err error) {
		prefetch := make([]string, len(j.prefetch))
		for i, key := range j.prefetch {
			prefetch[i] = etcdPrefix + key
		}
		_, err = concurrency.NewSTM(c, func(s concurrency.STM) error {
			attempts++
			return j.block(etcdTxn{s})
		}, concurrency.WithIsolation(concurrency.Serializable), concurrency.WithAbortContext(ctx), concurrency.WithPrefetch(prefetch...))
		return attempts, err
	}
}
