package transport

import (
	"sync"
	"sync/atomic"
)

// maxUnwritten is how much a Pipe may have handed to the muxer and the cipher before it
// holds further bulk back. The muxer would take megabytes, and nothing can overtake there.
const maxUnwritten = 128 << 10

// A gauge shows a Pipe what happens at the socket, through the layers between them.
type gauge struct {
	// onRead, if set, is told of the bytes that come from the socket.
	onRead atomic.Pointer[func(bytes int)]

	mu        sync.Mutex
	unwritten int
	// drained is closed when unwritten falls to the limit. It is nil if nobody waits.
	drained chan struct{}
}

func (g *gauge) noteRead(bytes int) {
	if onRead := g.onRead.Load(); onRead != nil {
		(*onRead)(bytes)
	}
}

// add counts bytes that are handed down, or with a negative number those that the socket
// has taken. The layers add bytes of their own, so the count errs on the low side.
func (g *gauge) add(bytes int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.unwritten = max(g.unwritten+bytes, 0); g.unwritten <= maxUnwritten && g.drained != nil {
		close(g.drained)
		g.drained = nil
	}
}

// backlog returns nil if the socket keeps up, and otherwise a channel that closes once it does.
func (g *gauge) backlog() <-chan struct{} {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.unwritten > maxUnwritten && g.drained == nil {
		g.drained = make(chan struct{})
	}
	return g.drained
}
