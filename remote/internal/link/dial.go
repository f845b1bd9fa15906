package link

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"regexp"
	"strings"
	"sync"
	"time"
	"unicode"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

const (
	// firstPatience is how long a node has to answer, until one has said.
	firstPatience = 5 * time.Second
	// headStart is how long one address is waited for before the next is tried too.
	headStart = 250 * time.Millisecond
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
// an embedded cluster supply a client's streams, and tests tap them or skew its clock.
func Tamper(ctx context.Context, f func(*Options)) context.Context {
	return context.WithValue(ctx, tamperKey{}, f)
}

// Connect returns a Router once one of the nodes has answered. Their addresses
// have commas between them. ctx is only for that wait.
func Connect(ctx context.Context, addresses string, options Options) (*Router, error) {
	list := strings.Split(addresses, ",")
	for i := range list {
		list[i] = strings.TrimSpace(list[i])
		if _, _, err := net.SplitHostPort(list[i]); err != nil || strings.ContainsFunc(list[i], unicode.IsSpace) {
			return nil, fmt.Errorf("%q is not a HOST:PORT; put commas between several", list[i])
		}
	}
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
	return connectAny(ctx, list, options)
}

// connectAny tries the first address, and the rest too once that has failed or
// has had its head start.
func connectAny(ctx context.Context, addresses []string, options Options) (*Router, error) {
	if len(addresses) == 1 {
		return connectTo(ctx, addresses[0], options)
	}
	racing, finish := context.WithCancel(ctx)
	defer finish()
	waiting, giveWay := context.WithTimeout(racing, headStart)
	defer giveWay()
	var (
		rest    *Router
		restErr error
		trying  sync.WaitGroup
	)
	trying.Go(func() {
		if <-waiting.Done(); racing.Err() != nil {
			return
		}
		if rest, restErr = connectAny(racing, addresses[1:], options); restErr == nil {
			finish()
		}
	})
	first, err := connectTo(racing, addresses[0], options)
	if err == nil {
		finish()
	}
	giveWay()
	trying.Wait()
	switch {
	case first != nil && rest != nil:
		rest.Close()
		return first, nil
	case first != nil || rest != nil:
		return cmp.Or(first, rest), nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	return nil, fmt.Errorf("%w; %w", err, restErr)
}

func connectTo(ctx context.Context, address string, options Options) (*Router, error) {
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
