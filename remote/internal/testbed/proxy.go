package testbed

import (
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// A Proxy forwards connections on loopback, and can delay, cut and deafen them.
type Proxy struct {
	listener net.Listener
	target   string
	running  sync.WaitGroup

	delay, jitter atomic.Int64

	mu    sync.Mutex
	links map[*proxied]struct{}
}

type proxied struct {
	client, server net.Conn
	lose           [2]atomic.Bool // requests, replies
}

// NewProxy returns a proxy to target.
func NewProxy(target string) (*Proxy, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := &Proxy{listener: listener, target: target, links: map[*proxied]struct{}{}}
	p.running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.connect(client)
		}
	})
	return p, nil
}

// Addr returns where the proxy listens.
func (p *Proxy) Addr() string { return p.listener.Addr().String() }

func (p *Proxy) connect(client net.Conn) {
	server, err := net.Dial("tcp", p.target)
	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil || p.links == nil {
		(&proxied{client: client, server: server}).cut()
		return
	}
	l := &proxied{client: client, server: server}
	p.links[l] = struct{}{}
	p.running.Go(func() { p.forward(l, server, client, &l.lose[0]) })
	p.running.Go(func() { p.forward(l, client, server, &l.lose[1]) })
}

func (l *proxied) cut() {
	for _, conn := range []net.Conn{l.client, l.server} {
		if conn != nil {
			_ = conn.Close()
		}
	}
}

func (p *Proxy) forward(l *proxied, to, from net.Conn, lose *atomic.Bool) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	chunks := make(chan chunk, 1024)
	defer close(chunks)
	p.running.Go(func() {
		for c := range chunks {
			time.Sleep(time.Until(c.due))
			_, _ = to.Write(c.data) // if it fails, so does the other direction's read
		}
		if !lose.Load() {
			l.cut()
			p.mu.Lock()
			defer p.mu.Unlock()
			delete(p.links, l)
		}
	})
	for buffer := make([]byte, 64<<10); ; {
		n, err := from.Read(buffer)
		if n > 0 && !lose.Load() {
			delay := p.delay.Load() + rand.Int64N(p.jitter.Load()+1)
			chunks <- chunk{append([]byte(nil), buffer[:n]...), time.Now().Add(time.Duration(delay))}
		}
		if err != nil {
			return
		}
	}
}

// Delay holds data in each direction for delay, and for up to jitter more.
func (p *Proxy) Delay(delay, jitter time.Duration) {
	p.delay.Store(int64(delay))
	p.jitter.Store(int64(jitter))
}

// Lose has the open connections drop their requests or replies from now on,
// without a word to either end.
func (p *Proxy) Lose(requests, replies bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for l := range p.links {
		l.lose[0].Store(requests)
		l.lose[1].Store(replies)
	}
}

// Cut closes the open connections.
func (p *Proxy) Cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for l := range p.links {
		l.cut()
		delete(p.links, l)
	}
}

// Close cuts the connections, and takes no more.
func (p *Proxy) Close() {
	_ = p.listener.Close()
	p.mu.Lock()
	for l := range p.links {
		l.cut()
	}
	p.links = nil
	p.mu.Unlock()
	p.running.Wait()
}
