package node

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachLimitOnMemoryIsNamed(t *testing.T) {
	n := &Node{cfg: Config{Name: "a"}}
	for range maxNodeBytes / maxSessionBytes {
		s := &session{n: n}
		require.Nil(t, s.Reserve(maxSessionBytes))
		assert.Contains(t, s.Reserve(1).GetDetail(), "this client's requests and locks at node a would take more than the limit of 256 MiB")
	}
	modest := &session{n: n}
	require.Nil(t, modest.Reserve(2<<20))
	assert.Contains(t, modest.Reserve(1).GetDetail(), "all clients at node a have reached the limit of 2 GiB, so each may hold only 2 MiB")
	assert.EqualValues(t, int64(maxNodeBytes+2<<20), n.reserved.Load(), "what is refused is not counted")
}
