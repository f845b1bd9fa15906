package protocols

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func batchOf(ops ...wire.Op) (frames []byte) {
	for _, op := range ops {
		r := wire.ID{Client: 1, Born: 1}.Request(op)
		frames = protowire.AppendBytes(frames, wire.Append(nil, r, r.SizeVT()))
	}
	return frames
}

// Whatever a batch holds, no server panics, and what it stores can be recovered.
func FuzzRequests(f *testing.F) {
	c := sim.New(all[0].Serve, 2)
	keys, now := [][]byte{c.Key("k", 0)}, []int64{c.Now(), c.Now() + 9}
	changes, view := []*wire.Change{{Key: keys[0], Value: []byte("v")}}, &wire.GmuView{Clock: []int64{0, 0}, HasRead: []bool{true, false}}
	finish := &wire.Request_Finish{Finish: &wire.Verdict{Committed: true, Stamp: now[:1]}}
	read := &wire.MvtlLock{Candidates: now, Reads: keys, Below: now[1], UpTo: now[1], Writes: keys, WriteTimestamps: now}
	f.Add(batchOf(&wire.Request_MvtlLock{MvtlLock: read}, &wire.Request_MvtlCommit{MvtlCommit: &wire.MvtlCommit{Timestamp: now[0], Changes: changes}}))
	f.Add(batchOf(&wire.Request_MvtlLock{MvtlLock: &wire.MvtlLock{Candidates: now, Writes: keys, WriteTimestamps: now, Changes: changes, Home: 1}}, finish))
	f.Add(batchOf(&wire.Request_MvtlLock{MvtlLock: &wire.MvtlLock{Candidates: now, Reads: keys, Below: now[1], UpTo: now[1], Queue: true}}, &wire.Request_MvtlLock{MvtlLock: read},
		&wire.Request_MvtlJoint{MvtlJoint: &wire.MvtlJoint{Candidates: now, Shares: []*wire.MvtlShare{{Changes: changes}}}}))
	f.Add(batchOf(&wire.Request_MvtlLock{MvtlLock: read}, &wire.Request_MvtlStage{MvtlStage: &wire.MvtlCommit{Timestamp: now[0], Changes: changes, Participants: []uint32{1}}},
		&wire.Request_MvtlPoll{MvtlPoll: new(wire.Empty)}))
	f.Add(batchOf(&wire.Request_MvtlSnapshot{MvtlSnapshot: &wire.MvtlSnapshot{Timestamp: now[0], Reads: keys}}, &wire.Request_Resolve{Resolve: new(wire.Resolve)}))
	f.Add(batchOf(&wire.Request_GmuRead{GmuRead: &wire.GmuRead{View: view, Reads: keys}}, &wire.Request_GmuPrepare{GmuPrepare: &wire.GmuPrepare{View: view, Reads: keys, Changes: changes}},
		&wire.Request_GmuDecide{GmuDecide: &wire.GmuDecide{Clock: []int64{1, 0}, Participants: []uint32{1}}}))
	f.Add(batchOf(&wire.Request_DurCommit{DurCommit: &wire.DurCommit{Changes: changes, ReadHashes: []uint64{1}}}, &wire.Request_DurFetch{DurFetch: &wire.DurFetch{Reads: keys}},
		&wire.Request_DurRead{DurRead: &wire.DurRead{Reads: keys, First: true}}, &wire.Request_DurFollow{DurFollow: new(wire.DurFollow)}))
	f.Add(batchOf(&wire.Request_GraphSubmit{GraphSubmit: &wire.GraphSubmit{Changes: changes, Partitions: []uint32{0, 1}}}, &wire.Request_GraphAsk{GraphAsk: new(wire.Empty)},
		&wire.Request_GraphRead{GraphRead: &wire.GraphRead{Reads: keys}}, &wire.Request_Watch{Watch: &wire.Watch{Keys: keys, Stamps: []int64{0}}}, finish))

	f.Fuzz(func(t *testing.T, frames []byte) {
		for _, p := range all {
			c := sim.New(p.Serve, 2)
			for frame, err := range wire.Frames(&wire.Batch{Frames: frames}) {
				if request := new(wire.Request); err == nil && request.UnmarshalVT(frame) == nil {
					c.SendToNode(0, request)
					c.Send(int(request.Partition&1), request)
					c.Step()
				}
			}
			c.Run()
			c.Crash(0)
			c.Leaders[1].Server.Hangup(sim.Client)
			c.Clock = c.Clock.Add(time.Minute)
			c.Pass(2 * time.Second)
			require.Zero(t, c.Figure("transactions"), "under %s, an attempt is never ended", p.Name)
		}
	})
}
