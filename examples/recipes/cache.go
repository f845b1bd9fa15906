package recipes

import (
	"context"
	"time"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// A Cache is a map whose entries expire. The zero Cache is ready to use.
type Cache[K comparable, V any] struct{ entries collections.Map[K, entry[V]] }

type entry[V any] struct {
	value   V
	expires time.Time
}

func (e entry[V]) expired() bool { return !time.Now().Before(e.expires) }

// Get returns the value of key, unless it is missing or has expired.
func (c *Cache[K, V]) Get(tx stm.Tx, key K) (value V, ok bool) {
	if e, ok := c.entries.Get(tx, key); ok && !e.expired() {
		return e.value, true
	}
	return value, false
}

// Set gives key a value that expires after ttl.
func (c *Cache[K, V]) Set(tx stm.Tx, key K, value V, ttl time.Duration) {
	c.entries.Set(tx, key, entry[V]{value, time.Now().Add(ttl)})
}

// Run frees the memory of expired entries once in each interval, until ctx ends.
func (c *Cache[K, V]) Run(ctx context.Context, interval time.Duration) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
		keys, err := stm.ViewValue(ctx, c.expiredKeys)
		if err != nil {
			return err
		}
		for _, key := range keys {
			if err := c.evict(ctx, key); err != nil {
				return err
			}
		}
	}
}

func (c *Cache[K, V]) expiredKeys(tx stm.Tx) (keys []K, _ error) {
	for key, e := range c.entries.All(tx) {
		if e.expired() {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

// evict looks again, because key may have been set since the scan.
func (c *Cache[K, V]) evict(ctx context.Context, key K) error {
	return stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		if e, ok := c.entries.Get(tx, key); ok && e.expired() {
			c.entries.Delete(tx, key)
		}
		return nil
	})
}
