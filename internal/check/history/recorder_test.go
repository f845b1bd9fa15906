package history

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRecorderSplitsAttempts(t *testing.T) {
	r := NewRecorder([]Value{7})
	c := r.Client()
	c.Call("never ran")
	c.Return(Aborted)

	c.Call("twice")
	c.Attempt()
	c.Write(0, 1)
	c.Attempt()
	c.Read(0, 7)
	mark := c.Mark()
	c.Undo(mark)
	c.Write(0, 2)
	c.Undo(mark)
	c.Return(Failed)

	require.Equal(t, History{Initial: []Value{7}, Txns: []Txn{
		{Label: "twice", Call: 2, Return: 3, Outcome: Aborted, Ops: []Op{{Write, 0, 1}}},
		{Label: "twice", Call: 2, Return: 4, Outcome: Failed, Ops: []Op{{Read, 0, 7}, {Write, 0, 2}, {Undo, 0, 0}}},
	}}, r.History())
}

func TestRecorderUnderAMutex(t *testing.T) {
	const clients, calls = 4, 2 * opChunk
	var (
		mu    sync.Mutex
		value Value
		wg    sync.WaitGroup
	)
	r := NewRecorder([]Value{0})
	for range clients {
		wg.Go(func() {
			c := r.Client()
			for range calls {
				c.Call("")
				c.Attempt()
				mu.Lock()
				c.Read(0, value)
				value++
				c.Write(0, value)
				c.Read(0, value)
				mu.Unlock()
				c.Return(Committed)
			}
		})
	}
	wg.Wait()

	h := r.History()
	require.Len(t, h.Txns, clients*calls)
	for _, txn := range h.Txns {
		require.Len(t, txn.Ops, 3)
	}
	require.NoError(t, Check(h))
}
