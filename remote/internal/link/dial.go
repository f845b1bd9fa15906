package link

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

const (
	// firstPatience is how long a node has to answer, until one has said.
	firstPatience = 5 * time.Second
	// searchEvery is how often nodes are asked for news while a call is parked.
	searchEvery = 25 * time.Millisecond
)

// Window is the size of gRPC's flow-control windows. Fixing it turns off the
// pings by which gRPC would estimate one, which are dear at a high rate of batches.
const Window = 4 << 20

// Dial opens a gRPC stream that lasts until ctx ends.
func (o Options) Dial(ctx context.Context, address string) (wire.Stream, error) {
	security := insecure.NewCredentials()
	if o.TLS != nil {
		security = credentials.NewTLS(o.TLS)
	}
	client, err := grpc.NewClient("passthrough:///"+address, grpc.WithTransportCredentials(security), grpc.WithNoProxy(),
		grpc.WithDisableRetry(), grpc.WithStaticStreamWindowSize(Window), grpc.WithStaticConnWindowSize(Window))
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = client.Close() })
	return wire.NewNodeClient(client).Exchange(ctx)
}

type tamperKey struct{}

// Tamper returns a context that has [Connect] pass its options to f. It lets
// tests skew a client's clock and get at its streams.
func Tamper(ctx context.Context, f func(*Options)) context.Context {
	return context.WithValue(ctx, tamperKey{}, f)
}

// Connect returns a Router once the node at address has answered. ctx is only
// for that wait.
func Connect(ctx context.Context, address string, options Options) (*Router, error) {
	if tamper, ok := ctx.Value(tamperKey{}).(func(*Options)); ok {
		tamper(&options)
	}
	if options.Open == nil {
		options.Open = options.Dial
	}
	if options.Wall == nil {
		options.Wall = time.Now
	}
	if options.Log == nil {
		options.Log = slog.Default()
	}
	seed := &peer{address: address}
	r := &Router{
		options: options, stuck: make(chan struct{}, 1), clock: clock{start: time.Now().Add(-1)},
		peers: map[string]*peer{"": seed}, sent: map[uint64]*Call{},
	}
	r.ctx, r.stop = context.WithCancel(context.Background())

	r.mu.Lock()
	r.connect(seed)
	c := seed.conn
	r.mu.Unlock()
	timeout := time.NewTimer(firstPatience)
	defer timeout.Stop()
	select {
	case <-c.answered:
		r.running.Go(r.maintain)
		return r, nil
	case <-c.ctx.Done():
	case <-ctx.Done():
	case <-timeout.C:
		c.end(fmt.Errorf("no answer within %v", firstPatience))
	}
	r.stop()
	r.running.Wait()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, fmt.Errorf("%w%s", r.trouble, hint(r.trouble, options.TLS != nil))
}

var hungUp = regexp.MustCompile(`preface|EOF|broken pipe|reset by peer|forcibly closed`)

// hint explains a node that hangs up on a handshake. Under TLS 1.3 its reason
// can be overtaken by the closing of the connection.
func hint(err error, secure bool) string {
	switch {
	case !hungUp.MatchString(err.Error()):
		return ""
	case secure:
		return " (the node may not accept this client's certificate)"
	}
	return " (the node may require TLS)"
}

// maintain sends heartbeats, ends silent streams, and looks for leaders.
func (r *Router) maintain() {
	timeout := time.Duration(r.welcome.Load().ClientTimeout)
	beat := time.NewTicker(min(timeout/5, time.Second))
	defer beat.Stop()
	var search <-chan time.Time
	for {
		select {
		case <-r.ctx.Done():
			return
		case <-r.stuck:
			if search == nil {
				search = time.After(searchEvery)
			}
			continue
		case <-search:
		case <-beat.C:
		}
		if search = nil; r.tend(timeout) {
			search = time.After(searchEvery)
		}
	}
}

var errSilent = errors.New("it has stopped answering")

// tend reports whether calls are still parked.
func (r *Router) tend(timeout time.Duration) (searching bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	searching = len(r.parked) > 0
	now := r.clock.elapsed()
	for name, p := range r.peers {
		member := slices.ContainsFunc(r.members, func(m *wire.Member) bool { return m.Name == name })
		switch c := p.conn; {
		case c == nil && (searching || member && p.failures > 0):
			r.connect(p)
		case c == nil:
		case c.greeted != 0 && now-max(c.greeted, time.Duration(c.heard.Load())) > timeout*4/5:
			c.end(errSilent)
		default:
			r.greet(c)
		}
	}
	return searching
}
