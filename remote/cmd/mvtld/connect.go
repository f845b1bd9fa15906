package main

// The flags of the commands that are clients.

import (
	"context"
	"crypto/tls"
	"flag"
	"time"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/config"
	"github.com/mvtl/mvtl/remote/internal/link"
)

func tlsFlags(flags *flag.FlagSet) func() (*tls.Config, error) {
	ca := flags.String("ca", "", "for mutual TLS: the authority's certificate, a PEM `FILE`")
	cert := flags.String("cert", "", "for mutual TLS: this end's certificate, a PEM `FILE`")
	key := flags.String("key", "", "for mutual TLS: its key, a PEM `FILE`")
	return func() (*tls.Config, error) {
		if *ca+*cert+*key == "" {
			return nil, nil
		}
		return config.MutualTLS(*ca, *cert, *key)
	}
}

// connected returns an action that runs within the time-out, with what it needs to dial.
func connected(flags *flag.FlagSet, timeout time.Duration, do func(context.Context, terminal, []string, string, *tls.Config) error) action {
	address := flags.String("addr", defaultAddress, "any node's `HOST:PORT`, or several with commas between them")
	flags.DurationVar(&timeout, "timeout", timeout, "give up after this `DURATION`; 0 is never")
	security := tlsFlags(flags)
	return func(ctx context.Context, t terminal, args []string) error {
		if timeout < 0 {
			return usageError("--timeout cannot be negative")
		}
		config, err := security()
		if err != nil {
			return err
		}
		if timeout > 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, timeout)
			defer cancel()
		}
		return do(ctx, t, args, *address, config)
	}
}

// withClient is for the commands that any program could do.
func withClient(flags *flag.FlagSet, timeout time.Duration, do func(context.Context, terminal, []string, *remote.Client) error) action {
	return connected(flags, timeout, func(ctx context.Context, t terminal, args []string, address string, security *tls.Config) error {
		options := []remote.DialOption{remote.WithLogger(t.logger())}
		if security != nil {
			options = append(options, remote.WithTLS(security))
		}
		c, err := remote.Dial(ctx, address, options...)
		if err != nil {
			return err
		}
		defer func() { _ = c.Close() }()
		return do(ctx, t, args, c)
	})
}

func withRouter(flags *flag.FlagSet, timeout time.Duration, do func(context.Context, terminal, []string, *link.Router) error) action {
	return connected(flags, timeout, func(ctx context.Context, t terminal, args []string, address string, security *tls.Config) error {
		r, err := link.Connect(ctx, address, link.Options{TLS: security, Log: t.logger()})
		if err != nil {
			return err
		}
		defer r.Close()
		return do(ctx, t, args, r)
	})
}
