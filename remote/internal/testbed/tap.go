package testbed

import (
	"context"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Tap returns a context for remote.Dial. Its client sends each request in a
// batch of its own, and calls before just before, which may change the request.
func Tap(ctx context.Context, before func(*wire.Request)) context.Context {
	return link.Tamper(ctx, func(o *link.Options) {
		dial := o.Dial
		o.Open = func(ctx context.Context, address string) (wire.Stream, error) {
			stream, err := dial(ctx, address)
			return tapped{stream, before}, err
		}
	})
}

type tapped struct {
	wire.Stream
	before func(*wire.Request)
}

func (s tapped) CloseSend() error { return s.Stream.(interface{ CloseSend() error }).CloseSend() }

func (s tapped) Send(b *wire.Batch) error {
	for frame, err := range wire.Frames(b) {
		request := new(wire.Request)
		if err == nil {
			err = request.UnmarshalVT(frame)
		}
		if err == nil {
			s.before(request)
			err = s.Stream.Send(&wire.Batch{Frames: protowire.AppendBytes(nil, wire.Append(nil, request, request.SizeVT()))})
		}
		if err != nil {
			return err
		}
	}
	return nil
}
