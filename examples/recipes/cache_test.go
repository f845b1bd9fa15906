package recipes

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func set(t *testing.T, c *Cache[int, int], key int, ttl time.Duration) {
	t.Helper()
	assert.NoError(t, stm.Atomically(func(tx stm.Tx) error {
		c.Set(tx, key, -key, ttl)
		return nil
	}))
}

func has(t *testing.T, c *Cache[int, int], key int) bool {
	t.Helper()
	return get(t, func(tx stm.Tx) bool {
		value, ok := c.Get(tx, key)
		return ok && value == -key
	})
}

func TestAnEntryExpiresOnTimeWithoutRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c Cache[int, int]
		set(t, &c, 1, time.Minute)
		time.Sleep(time.Minute - time.Nanosecond)
		assert.True(t, has(t, &c, 1))
		time.Sleep(time.Nanosecond)
		assert.False(t, has(t, &c, 1))
	})
}

func TestAnEntryThatIsSetAfterTheScanStays(t *testing.T) {
	var c Cache[int, int]
	set(t, &c, 1, 0)
	keys, err := stm.ViewValue(t.Context(), c.expiredKeys)
	require.NoError(t, err)
	require.Equal(t, []int{1}, keys)
	set(t, &c, 1, time.Hour)
	require.NoError(t, c.evict(t.Context(), 1))
	assert.True(t, has(t, &c, 1))
}

func TestRunFreesOnlyWhatACrowdLetsExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c Cache[int, int]
		stop := start(t, func(ctx context.Context) error { return c.Run(ctx, time.Minute) })
		var users sync.WaitGroup
		for key := range crowd {
			users.Go(func() {
				scan := time.After(time.Minute)
				set(t, &c, key, time.Second)
				if <-scan; key%2 == 0 {
					set(t, &c, key, time.Hour)
				}
			})
		}
		users.Wait()
		time.Sleep(time.Second)
		assert.Equal(t, crowd/2, get(t, c.entries.Len))
		for key := range crowd {
			require.Equal(t, key%2 == 0, has(t, &c, key), "key %d", key)
		}
		assert.ErrorIs(t, stop(), context.Canceled)
	})
}
