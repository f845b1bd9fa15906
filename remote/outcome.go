package remote

import (
	"context"
	"errors"
	"fmt"
	"strings"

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

// An outcomeID names an attempt, and where its verdict is.
type outcomeID struct {
	cluster uint64
	home    uint16
	attempt wire.ID
}

const idFormat = "%016x-%d-%016x-%016x"

func (id outcomeID) String() string {
	return fmt.Sprintf(idFormat, id.cluster, id.home, id.attempt.Client, id.attempt.Born)
}

func parseOutcomeID(text string) (id outcomeID, ok bool) {
	text = strings.TrimSpace(text)
	_, err := fmt.Sscanf(text, idFormat, &id.cluster, &id.home, &id.attempt.Client, &id.attempt.Born)
	return id, err == nil && id.attempt.Born >= 0 && id.String() == text
}

// Outcome reports whether the transaction with the ID of an [OutcomeUnknownError]
// committed. If it has not, it never will. The cluster keeps the answer for an
// hour, and after that Outcome may fail.
func (c *Client) Outcome(ctx context.Context, id string) (committed bool, err error) {
	need(ctx != nil, "Outcome", "context")
	parsed, ok := parseOutcomeID(id)
	switch {
	case ok && parsed.cluster != c.base.Cluster().Id:
		return false, fmt.Errorf("remote: %q is from another cluster, or from before a restore", id)
	case !ok || int(parsed.home) >= c.base.Partitions():
		return false, fmt.Errorf("remote: %q is not the id of a transaction", id)
	}
	reply, err := c.base.Ask(ctx, int(parsed.home), parsed.attempt.Request(&wire.Request_Resolve{Resolve: &wire.Resolve{ByClient: true}}))
	if err != nil {
		return false, fmt.Errorf("remote: asking about %s: %w", id, err)
	}
	if committed = reply.GetVerdict().GetCommitted(); committed {
		c.driver.Learn(reply.GetVerdict())
	}
	return committed, nil
}
