package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/mvtl/mvtl/stm"
	"github.com/mvtl/mvtl/tables"
)

// An instance is one running copy of a service.
type instance struct {
	ID      string   `json:"id"`
	Service string   `json:"service"`
	Address string   `json:"address"`
	Tags    []string `json:"tags,omitempty"`
}

type change = tables.Change[string, instance]

var errNotFound = errors.New("no such instance")

// A registry knows where services run. No two instances have the same address.
type registry struct {
	instances        *tables.Table[string, instance]
	byService, byTag *tables.Index[string, string, instance]
}

func newRegistry() *registry {
	instances := tables.New(func(in instance) string { return in.ID })
	tables.NewUniqueIndex(instances, func(in instance) string { return in.Address })
	return &registry{
		instances: instances,
		byService: tables.NewIndex(instances, func(in instance) string { return in.Service }),
		byTag:     tables.NewMultiIndex(instances, func(in instance) []string { return in.Tags }),
	}
}

// register adds or updates an instance. If it replaces another, that one is
// removed in the same step, so nobody sees both or neither.
func (r *registry) register(ctx context.Context, in instance, replaces string) error {
	return stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		if replaces != "" && !r.instances.Delete(tx, replaces) {
			return fmt.Errorf("%w: %s", errNotFound, replaces)
		}
		return r.instances.Put(tx, in)
	})
}

func (r *registry) deregister(ctx context.Context, id string) error {
	return stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		if !r.instances.Delete(tx, id) {
			return fmt.Errorf("%w: %s", errNotFound, id)
		}
		return nil
	})
}

// A query selects instances.
type query func(stm.Tx) iter.Seq2[string, instance]

func (r *registry) ofService(name string) query {
	return func(tx stm.Tx) iter.Seq2[string, instance] { return r.byService.Find(tx, name) }
}

func (r *registry) withTag(tag string) query {
	return func(tx stm.Tx) iter.Seq2[string, instance] { return r.byTag.Find(tx, tag) }
}

func (r *registry) withPrefix(id string) query {
	return func(tx stm.Tx) iter.Seq2[string, instance] { return r.instances.Scan(tx, tables.Prefix(id)) }
}

// An answer is the result of a query, as JSON. Its version is a hash, because a
// counter of changes would be one variable that every writer conflicts over.
type answer struct {
	body    []byte
	version string
}

// await answers q once the answer's version is not the known one, or once it has
// waited long enough.
func await(ctx context.Context, q query, known string, wait time.Duration) (answer, error) {
	timer := stm.NewTimer(wait)
	defer timer.Stop()
	return stm.ViewValue(ctx, func(tx stm.Tx) (answer, error) {
		found := []instance{}
		for _, in := range q(tx) {
			found = append(found, in)
		}
		body, err := json.Marshal(found)
		a := answer{body, fmt.Sprintf("%.8x", sha256.Sum256(body))}
		if a.version == known {
			timer.Wait(tx)
		}
		return a, err
	})
}

// follow sends every instance, and then each batch of changes, until ctx ends or
// send fails. While send is slow, the changes to each instance merge into one.
func (r *registry) follow(ctx context.Context, send func([]change) error) error {
	var feed *tables.Feed[string, instance]
	batch, err := stm.AtomicallyValue(ctx, func(tx stm.Tx) ([]change, error) {
		feed = r.instances.Subscribe(tx)
		all := []change{}
		for id, in := range r.instances.All(tx) {
			all = append(all, change{Key: id, Row: in})
		}
		return all, nil
	})
	if err != nil {
		return err
	}
	defer func() { // not with ctx, which may have ended
		_ = stm.Atomically(func(tx stm.Tx) error {
			feed.Close(tx)
			return nil
		})
	}()
	for err == nil {
		if err = send(batch); err == nil {
			batch, err = stm.AtomicallyValue(ctx, func(tx stm.Tx) ([]change, error) { return feed.Next(tx), nil })
		}
	}
	return err
}

// export sends every instance as of one instant, a page at a time. However long
// send takes, writers go on.
func (r *registry) export(send func([]instance) error) error {
	const pageSize = 100
	snapshot := stm.NewSnapshot()
	defer snapshot.Close()
	for rest := (tables.Span[string]{}); ; {
		var page []instance
		err := snapshot.View(func(tx stm.Tx) error {
			page = nil
			for _, in := range r.instances.Scan(tx, rest) {
				if page = append(page, in); len(page) == pageSize {
					break
				}
			}
			return nil
		})
		if err != nil || page == nil {
			return err
		}
		if err := send(page); err != nil {
			return err
		}
		rest = rest.After(page[len(page)-1].ID)
	}
}
