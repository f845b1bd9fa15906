package remote

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// ErrOutcomeUnknown means that a transaction may or may not have committed: its
// context ended, or its client was closed, while the verdict was out of reach.
// The error is an [*OutcomeUnknownError], and is not a context error. No hook has run.
var ErrOutcomeUnknown = errors.New("remote: the outcome of the commit is unknown")

// An OutcomeUnknownError is [ErrOutcomeUnknown] with the way to find out.
type OutcomeUnknownError struct {
	// ID is for [Client.Outcome], on any client of the cluster.
	ID string

	cause string
}

func (e *OutcomeUnknownError) Error() string {
	return fmt.Sprintf("%v (%s): ask about %s", ErrOutcomeUnknown, e.cause, e.ID)
}

// Unwrap returns [ErrOutcomeUnknown].
func (e *OutcomeUnknownError) Unwrap() error { return ErrOutcomeUnknown }

// An id has the cluster, the home partition, the client and the attempt.
const idFormat = "%016x-%d-%016x-%016x"

func (c *Client) outcomeID(u *protocol.UnknownError) string {
	return fmt.Sprintf(idFormat, c.base.Cluster().Id, u.Home, u.ID.Client, u.ID.Born)
}

// Outcome reports whether the transaction with the ID of an [OutcomeUnknownError]
// committed. If it has not, it never will. The cluster keeps the answer for an
// hour, and after that Outcome may fail.
func (c *Client) Outcome(ctx context.Context, id string) (committed bool, err error) {
	need(ctx != nil, "Outcome", "context")
	var (
		cluster uint64
		u       protocol.UnknownError
	)
	id = strings.TrimSpace(id)
	_, err = fmt.Sscanf(id, idFormat, &cluster, &u.Home, &u.ID.Client, &u.ID.Born)
	switch {
	case err == nil && cluster != c.base.Cluster().Id:
		return false, fmt.Errorf("remote: %q is from another cluster, or from before a restore", id)
	case err != nil || u.Home < 0 || u.Home >= c.base.Partitions() || c.outcomeID(&u) != id:
		return false, fmt.Errorf("remote: %q is not the id of a transaction", id)
	}
	reply, err := c.base.Ask(ctx, u.Home, u.ID.Request(&wire.Request_Resolve{Resolve: &wire.Resolve{ByClient: true}}))
	if err != nil {
		return false, fmt.Errorf("remote: asking about %s: %w", id, err)
	}
	if committed = reply.GetVerdict().GetCommitted(); committed {
		c.driver.Learn(reply.GetVerdict())
	}
	return committed, nil
}
