package testbed

import (
	"context"
	"log/slog"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Quiet logs nothing.
var Quiet = slog.New(slog.DiscardHandler)

// Figures are a node's or a partition's, by name.
type Figures map[string]int64

// A Probe asks a cluster for its figures.
type Probe struct{ *link.Router }

// NewProbe connects to a node.
func NewProbe(ctx context.Context, address string) (Probe, error) {
	r, err := link.Connect(ctx, address, link.Options{Log: Quiet})
	return Probe{r}, err
}

func statusRequest() *wire.Request {
	return &wire.Request{Op: &wire.Request_Status{Status: new(wire.Empty)}}
}

// Partition returns one partition's figures, once it is being served.
func (p Probe) Partition(ctx context.Context, partition int) (Figures, error) {
	reply, err := p.Ask(ctx, partition, statusRequest())
	return reply.GetStatus().GetFigures(), err
}

// Node returns one node's figures, once it answers.
func (p Probe) Node(ctx context.Context, name string) (Figures, error) {
	for {
		reply, err := p.First(ctx, &link.Call{Node: name, Request: statusRequest()})
		if link.Code(err) != wire.Code_LOST {
			return reply.GetStatus().GetFigures(), err
		}
	}
}

// Total returns the sums over all partitions, once all are being served.
func (p Probe) Total(ctx context.Context) (Figures, error) {
	total := Figures{}
	for partition := range p.Partitions() {
		figures, err := p.Partition(ctx, partition)
		if err != nil {
			return nil, err
		}
		for name, value := range figures {
			total[name] += value
		}
	}
	return total, nil
}

// KeyIn returns a key that begins with prefix, and is in the given partition.
func KeyIn(prefix string, partition, partitions int) string {
	for wire.PartitionOf([]byte(prefix), partitions) != partition {
		prefix += "."
	}
	return prefix
}
