package embedded

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// An Option configures [Open]. The zero Option does nothing.
type Option struct{ apply func(*settings) error }

type settings struct {
	node.Config
	quota int64
}

// WithProtocol creates the cluster with a commit protocol: "mvtl", which is the
// default, "gmu", "ram-dur" or "graph". A folder that has another is refused.
func WithProtocol(name string) Option {
	return Option{func(s *settings) error {
		s.Protocol = name
		_, err := protocols.ByName(name)
		return err
	}}
}

// WithPartitions creates the cluster with n partitions, from 1 to 256, instead
// of 4. A folder that has another number is refused.
func WithPartitions(n int) Option {
	return Option{func(s *settings) error {
		if s.Partitions = n; n < 1 || n > wire.MaxPartitions {
			return fmt.Errorf("there must be 1 to %d partitions, not %d", wire.MaxPartitions, n)
		}
		return nil
	}}
}

// WithQuota has the cluster take new values until its data has that many bytes,
// instead of 2 GiB. It can differ each time that a folder is opened.
func WithQuota(bytes int64) Option {
	return Option{func(s *settings) error {
		if s.quota = bytes; bytes <= 0 {
			return fmt.Errorf("the quota must be positive, not %d", bytes)
		}
		return nil
	}}
}

// WithLogger sends the cluster's whole log to log. Without it, only warnings and
// errors are logged, to [slog.Default].
func WithLogger(log *slog.Logger) Option {
	if log == nil {
		panic("embedded: WithLogger with a nil logger")
	}
	return Option{func(s *settings) error {
		s.Log = log
		return nil
	}}
}

// warnings is a handler that drops what is less than a warning.
type warnings struct{ slog.Handler }

func (w warnings) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && w.Handler.Enabled(ctx, level)
}

func (w warnings) WithAttrs(attrs []slog.Attr) slog.Handler {
	return warnings{w.Handler.WithAttrs(attrs)}
}

func (w warnings) WithGroup(name string) slog.Handler { return warnings{w.Handler.WithGroup(name)} }
