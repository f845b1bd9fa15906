package node

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/remote/internal/store"
)

// An embedded etcd is closed next, and a read that is still inside it would panic.
func TestShutdownWaitsForAPartitionsReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &Node{stop: func() {}}
		p := &partition{host: host{n}, ctx: t.Context()}
		read, down := make(chan struct{}), make(chan struct{}, 1)
		p.spawn(make(chan struct{}, 1), func(*store.Journal) { <-read })
		go func() {
			n.Shutdown()
			down <- struct{}{}
		}()
		synctest.Wait()
		assert.Empty(t, down)
		close(read)
		synctest.Wait()
		assert.Len(t, down, 1)
	})
}
