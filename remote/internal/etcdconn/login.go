package etcdconn

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

// A login is the token that etcd gave for the password. It is good at every member.
type login struct {
	token atomic.Pointer[string] // nil if one is needed; empty if etcd has no users
	turn  chan struct{}          // held while asking for one, which costs etcd a bcrypt
}

func (l *login) sign(ctx context.Context) context.Context {
	if token := l.token.Load(); token != nil && *token != "" {
		return metadata.AppendToOutgoingContext(ctx, rpctypes.TokenFieldNameGRPC, *token)
	}
	return ctx
}

func (c *Client) loggedIn(ctx context.Context, conn *grpc.ClientConn, call func(context.Context, *grpc.ClientConn) error) error {
	if c.cfg.User == "" {
		return call(ctx, conn)
	}
	for {
		token, err := c.token(ctx, conn)
		if err != nil {
			return err
		}
		err = call(c.login.sign(ctx), conn)
		// A token names a place in etcd's log. After a restore, etcd waits to get there.
		if stale(err) || status.Code(err) == codes.DeadlineExceeded {
			c.login.token.CompareAndSwap(token, nil)
		}
		if !stale(err) {
			return err
		}
	}
}

func (c *Client) token(ctx context.Context, conn *grpc.ClientConn) (*string, error) {
	if token := c.login.token.Load(); token != nil {
		return token, nil
	}
	select {
	case c.login.turn <- struct{}{}:
		defer func() { <-c.login.turn }()
	case <-ctx.Done():
		return nil, status.FromContextError(ctx.Err()).Err()
	}
	if token := c.login.token.Load(); token != nil {
		return token, nil
	}
	response, err := pb.NewAuthClient(conn).Authenticate(ctx, &pb.AuthenticateRequest{Name: c.cfg.User, Password: c.cfg.Password})
	if err != nil && !errors.Is(rpctypes.Error(err), rpctypes.ErrAuthNotEnabled) {
		return nil, err
	}
	token := new(response.GetToken())
	c.login.token.Store(token)
	return token, nil
}

// stale reports whether etcd did nothing, and wants a new token.
func stale(err error) bool {
	err = rpctypes.Error(err)
	return errors.Is(err, rpctypes.ErrInvalidAuthToken) || errors.Is(err, rpctypes.ErrAuthOldRevision) || errors.Is(err, rpctypes.ErrUserEmpty) ||
		err != nil && strings.HasSuffix(err.Error(), "revision in header is old") // as early releases of 3.4 put it
}
