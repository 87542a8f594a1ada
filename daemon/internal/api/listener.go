package api

import (
	"net"
	"sync"
	"time"
)

// grace is how long a client may keep a full server waiting. Without it, a burst of
// good clients would close each other's connections.
const grace = 250 * time.Millisecond

// listener bounds the open connections. When it is full, a newcomer takes the place
// of the one whose client has kept the server waiting longest: for a request, for a
// body, or to take an answer.
type listener struct {
	net.Listener
	limit        int
	writeTimeout time.Duration
	// freed signals that a connection has closed, and done that the listener has.
	freed, done chan struct{}
	close       func() error

	mu    sync.Mutex
	conns map[*conn]bool
}

func newListener(inner net.Listener, limit int, writeTimeout time.Duration) *listener {
	l := &listener{
		Listener: inner, limit: limit, writeTimeout: writeTimeout,
		freed: make(chan struct{}, 1), done: make(chan struct{}), conns: map[*conn]bool{},
	}
	l.close = sync.OnceValue(func() error {
		close(l.done)
		return inner.Close()
	})
	return l
}

func (l *listener) Close() error { return l.close() }

func (l *listener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &conn{Conn: accepted, listener: l}
	for {
		admitted, slowest := l.admit(c)
		if admitted {
			return c, nil
		}
		if slowest != nil {
			_ = slowest.Close()
		}
		select {
		case <-l.freed:
		case <-time.After(grace / 10):
		case <-l.done:
			_ = accepted.Close()
			return nil, net.ErrClosed
		}
	}
}

// admit counts c if there is room. If not, it returns the connection to close, if any.
func (l *listener) admit(c *conn) (admitted bool, slowest *conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.conns) < l.limit {
		l.conns[c], c.since = true, time.Now()
		return true, nil
	}
	oldest := time.Now().Add(-grace)
	for other := range l.conns {
		if other.phase == awaitingClient && other.since.Before(oldest) {
			slowest, oldest = other, other.since
		}
	}
	return false, slowest
}

// phase says who has the next move on a connection.
type phase int

const (
	awaitingClient phase = iota
	working
	// streaming is an answer of any length, which its reader may pause.
	streaming
)

type conn struct {
	net.Conn
	listener *listener
	// The listener's lock guards these.
	phase phase
	since time.Time
}

// enter begins a phase, and returns the last.
func (c *conn) enter(p phase) (last phase) {
	c.listener.mu.Lock()
	defer c.listener.mu.Unlock()
	last, c.phase, c.since = c.phase, p, time.Now()
	return last
}

// Write sets the deadline here, so that no route can forget it.
func (c *conn) Write(p []byte) (int, error) {
	c.listener.mu.Lock()
	current := c.phase
	c.listener.mu.Unlock()
	var deadline time.Time
	if current != streaming {
		deadline = time.Now().Add(c.listener.writeTimeout)
	}
	if current == working {
		defer c.enter(c.enter(awaitingClient))
	}
	_ = c.SetWriteDeadline(deadline)
	return c.Conn.Write(p)
}

func (c *conn) Close() error {
	l := c.listener
	l.mu.Lock()
	delete(l.conns, c)
	l.mu.Unlock()
	select {
	case l.freed <- struct{}{}:
	default:
	}
	return c.Conn.Close()
}
