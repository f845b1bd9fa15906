package peers

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// With one goroutine, every peer must do exactly what the plain code does.
func TestPeersDoTheSameWork(t *testing.T) {
	all := All()
	for _, peer := range all {
		if peer.Table == nil {
			continue
		}
		t.Run(peer.Name, func(t *testing.T) {
			wantValues, wantState := runAlone(Peer{Table: workload.NewRWMutex, Agency: newMutexAgency})
			values, state := runAlone(peer)
			assert.Equal(t, wantValues, values)
			assert.Equal(t, wantState.Items, state.Items)
			assert.Equal(t, wantState.Customers, state.Customers)
		})
	}
}

// runAlone returns the final values followed by the sums read, and an agency's state.
func runAlone(peer Peer) ([]int64, vacation.State) {
	batch := []workload.Txn{
		{Kind: workload.Move, From: 2, To: 0},
		{Kind: workload.Increment, Keys: []int32{3, 1, 3}},
		{Kind: workload.Mixed, Keys: []int32{1, 1, 1, 0}, Writes: 0b0010, Stamp: 7},
		{Kind: workload.SumAndMove, Keys: []int32{0, 1}, From: 0, To: 1},
		{Kind: workload.Sum, Keys: []int32{3, 3, 1, 2}},
	}
	table := peer.Table(4)
	table.Run(batch)
	values := append(table.Values(), mapped(batch, func(t workload.Txn) int64 { return t.Total })...)

	var agency vacation.Agency
	trial := vacation.Start(func(s vacation.State) vacation.Agency {
		agency = peer.Agency(s)
		return agency
	}, 1)
	for range 3 {
		trial.Step(0, workload.MaxBatch)
	}
	return values, agency.State()
}
