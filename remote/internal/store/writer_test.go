package store_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// terms are those of some partitions.
type terms struct {
	*rig
	numbers [3]int64
	open    [3]term
}

func (ts *terms) renew() {
	for i := range ts.open {
		var err error
		ts.open[i], err = ts.nextOf(i, &ts.numbers[i])
		require.NoError(ts.t, err)
	}
}

// joinFirstTwo starts a write to them.
func (ts *terms) joinFirstTwo(value string) {
	changes := []*wire.Change{put("k", value)}
	store.WriteJointly([]store.Part{{Journal: ts.open[0].Journal, Changes: changes}, {Journal: ts.open[1].Journal, Changes: changes}})
}

func TestAJointWriteLandsWholeOrEndsItsJournals(t *testing.T) {
	ts := &terms{rig: newRig(t)}
	ts.renew()
	ts.joinFirstTwo("both")
	require.NoError(t, ts.open[0].write())
	for name, spoil := range map[string]func(){
		"deposed": func() { require.NoError(t, ts.lease.Resign(t.Context(), 1, ts.numbers[1])) },
		"ended":   func() { ts.open[1].end(errors.New("ended")) },
	} {
		spoil()
		ts.joinFirstTwo(name)
		assert.Error(t, ts.open[0].write(put("k", "built on it")), name)
		assert.NoError(t, ts.open[2].write(put("k", "unrelated")), name)
		ts.renew()
		for _, j := range ts.open[:2] {
			assert.Equal(t, map[string]string{"k": "both"}, ts.records(j, "k"), name)
		}
	}
}

func TestAHoldKeepsAJointWriteAndAllAfterItFromEveryJournal(t *testing.T) {
	ts := &terms{rig: newRig(t)}
	ts.etcd.SetMaxHold(testbed.Patience)
	ts.renew()
	revision, err := ts.open[1].Hold(t.Context())
	require.NoError(t, err)
	ts.joinFirstTwo("both")
	ts.open[0].Write([]*wire.Change{put("k", "built on it")}, true, nil)
	require.NoError(t, ts.open[2].write(put("k", "unrelated")))
	assert.Empty(t, ts.records(ts.open[0], "k"))

	require.NoError(t, ts.open[1].Release(t.Context(), revision))
	require.NoError(t, ts.open[0].write())
	assert.Equal(t, "built on it", ts.records(ts.open[0], "k")["k"])
	assert.Equal(t, "both", ts.records(ts.open[1], "k")["k"])
}
