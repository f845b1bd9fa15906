package etcdconn

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// ErrUntrusted is wrapped in the error of a call if TLS failed at every member.
var ErrUntrusted = errors.New("TLS with etcd failed")

// unreached reports whether err is about the member, and not about the request.
func unreached(err error) bool {
	code := status.Code(err)
	return code == codes.Unavailable || code == codes.DeadlineExceeded || code == codes.Canceled
}

// explain returns etcd's own errors as package rpctypes has them, and adds what
// an operator needs to know.
func (c *Client) explain(m *member, err error) error {
	if unreached(err) {
		return c.outOfReach(m, err)
	}
	switch err = rpctypes.Error(err); {
	case errors.Is(err, rpctypes.ErrUserEmpty):
		return fmt.Errorf("etcd wants a user and a password, and none is set: %w", err)
	case errors.Is(err, rpctypes.ErrAuthFailed):
		return fmt.Errorf("etcd does not accept the user %q with this password: %w", c.cfg.User, err)
	case errors.Is(err, rpctypes.ErrPermissionDenied) && c.cfg.User != "":
		return fmt.Errorf("the roles of etcd's user %q do not allow it: %w", c.cfg.User, err)
	}
	return err
}

func (c *Client) outOfReach(m *member, err error) error {
	causes, untrusted := []string{m.endpoint + ": " + m.describe(err)}, 0
	for _, other := range c.members {
		if trouble := other.trouble.Load(); other != m && trouble != nil {
			causes = append(causes, other.endpoint+": "+*trouble)
		}
	}
	for _, cause := range causes {
		if strings.Contains(cause, "tls: ") {
			untrusted++
		}
	}
	if untrusted == len(c.members) {
		return fmt.Errorf("%w at %s", ErrUntrusted, strings.Join(causes, "; "))
	}
	return fmt.Errorf("cannot reach etcd at %s", strings.Join(causes, "; "))
}

const silent = "it does not answer"

func (m *member) lastTrouble() string {
	if trouble := m.trouble.Load(); trouble != nil {
		return *trouble
	}
	return silent
}

var (
	wrapping = regexp.MustCompile(`connection error: desc = |transport: |Error while dialing: |authentication handshake failed: |"`)
	hungUp   = regexp.MustCompile(`preface|broken pipe|reset by peer|forcibly closed|^EOF`)
)

// describe words a failure to reach m. gRPC keeps only the text of the cause.
func (m *member) describe(err error) string {
	if status.Code(err) != codes.Unavailable {
		return silent
	}
	text := wrapping.ReplaceAllString(status.Convert(err).Message(), "")
	switch {
	case strings.Contains(text, "unknown authority"):
		return text + " (ca is not the authority that signed etcd's certificate)"
	case strings.Contains(text, "remote error: tls: ") && strings.Contains(text, "certificate"):
		return text + " (etcd wants a cert and key that its own authority has signed)"
	case strings.Contains(text, "does not look like a TLS handshake"):
		return text + " (etcd does not use TLS there)"
	case strings.Contains(text, "reading from server"): // the connection was good until now
	case hungUp.MatchString(text) && m.secure: // under TLS 1.3, the closing can overtake the reason
		return text + " (etcd may not use TLS there, or may want a cert and key that its own authority has signed)"
	case hungUp.MatchString(text):
		return text + " (etcd may want https:// there)"
	}
	return text
}
