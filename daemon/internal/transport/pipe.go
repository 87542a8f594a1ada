package transport

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/protocol"
)

// minArriving is how many bytes are more than the layers beneath a Pipe send of their
// own accord, and so show that the peer is sending a frame.
const minArriving = 512

// ErrQueueFull ends a Pipe whose peer reads too slowly.
var ErrQueueFull = errors.New("the peer does not keep up, and its send queue is full")

var errAborted = errors.New("aborted")

// Pipe carries frames both ways on one stream. Send, Close and Abort never
// block.
type Pipe struct {
	stream network.MuxedStream
	conn   pipeConn
	gauge  *gauge
	owned  bool // this host dialled conn, for this stream alone
	linger time.Duration

	alive context.Context
	end   context.CancelCauseFunc
	wake  chan struct{}

	mu      sync.Mutex
	queue   sendQueue
	closing *time.Timer // set by Close

	// unframed counts the bytes that have come from the socket since the last whole frame.
	unframed atomic.Int64
}

// AcceptedPipe returns the Pipe of a stream that a peer opened. Close waits
// for that peer no longer than linger.
func AcceptedPipe(s network.Stream, linger time.Duration) *Pipe {
	return newPipe(s, s.Conn(), false, linger)
}

// DialedPipe is like AcceptedPipe, for a Pipe that closes conn when it ends.
func DialedPipe(s Stream, conn Conn, linger time.Duration) *Pipe {
	return newPipe(s, conn, true, linger)
}

// pipeConn is what a Pipe needs of the connection beneath its stream.
type pipeConn interface {
	io.Closer
	As(target any) bool
}

func newPipe(s network.MuxedStream, conn pipeConn, owned bool, linger time.Duration) *Pipe {
	p := &Pipe{stream: s, conn: conn, gauge: connectionOf(conn).gauge, owned: owned, linger: linger, wake: make(chan struct{}, 1)}
	p.alive, p.end = context.WithCancelCause(context.Background())
	return p
}

// Conn returns the connection beneath the Pipe, which stays the Pipe's to close.
func (p *Pipe) Conn() Conn { return Conn{connectionOf(p.conn)} }

// OnArriving has arriving called, at most once in an interval, while the bytes of a frame
// are coming in. It must not block.
func (p *Pipe) OnArriving(interval time.Duration, arriving func()) {
	var last time.Time
	onRead := func(bytes int) {
		if p.unframed.Add(int64(bytes)) >= minArriving && time.Since(last) >= interval {
			last = time.Now()
			arriving()
		}
	}
	p.gauge.onRead.Store(&onRead)
}

// Run lends each frame to receive, whose error ends the Pipe, and then calls
// ended with the cause. It returns once the stream has been released.
func (p *Pipe) Run(receive func(body []byte) error, ended func(error)) {
	var tasks sync.WaitGroup
	tasks.Go(p.write)
	tasks.Add(1)
	context.AfterFunc(p.alive, func() {
		defer tasks.Done()
		p.release()
	})
	p.end(p.read(receive))
	ended(context.Cause(p.alive))
	tasks.Wait()
}

// Send queues a copy of a frame, behind all others. If the queue is full, the Pipe ends instead.
func (p *Pipe) Send(body []byte) { p.send(body, false) }

// SendUrgent is like Send, but the frame overtakes those of Send that are still queued.
func (p *Pipe) SendUrgent(body []byte) { p.send(body, true) }

func (p *Pipe) send(body []byte, urgent bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closing != nil {
		return
	}
	if err := p.queue.push(body, urgent); err != nil {
		p.end(err)
	}
	p.signal()
}

// Close ends the Pipe once the peer has read all that is queued. Only the
// peer's hanging up proves that, since closing a connection discards whatever
// is still on its way.
func (p *Pipe) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closing == nil {
		p.closing = time.AfterFunc(p.linger, p.Abort)
		p.signal()
	}
}

// Abort ends the Pipe and the connection beneath it at once.
func (p *Pipe) Abort() { p.end(errAborted) }

func (p *Pipe) signal() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

func (p *Pipe) read(receive func([]byte) error) error {
	reader := bufio.NewReaderSize(p.stream, 1024)
	for {
		// A link that waits holds no buffer.
		if _, err := reader.Peek(1); err != nil {
			return err
		}
		buffer := takeBuffer()
		body, err := protocol.ReadFrameInto(buffer.AvailableBuffer(), reader)
		if err != nil {
			return err
		}
		p.unframed.Store(0)
		if err := receive(body); err != nil {
			return err
		}
		*buffer = *bytes.NewBuffer(body) // which may have outgrown it
		returnBuffer(buffer)
	}
}

func (p *Pipe) write() {
	for p.alive.Err() == nil {
		backlog := p.gauge.backlog()
		p.mu.Lock()
		batch := p.queue.pop(backlog == nil)
		last := p.closing != nil && p.queue.frames == 0
		p.mu.Unlock()

		if batch == nil && !last {
			select {
			case <-p.wake:
			case <-backlog:
			case <-p.alive.Done():
			}
			continue
		}
		// Even an empty Write opens a stream on which nothing has been sent. It fails only on
		// a stream that has ended. The reader reports that, after the frames that the peer
		// sent first.
		if batch == nil {
			batch = takeBuffer()
		}
		p.gauge.add(batch.Len())
		if _, err := p.stream.Write(batch.Bytes()); err != nil {
			p.gauge.add(-batch.Len())
			return
		}
		returnBuffer(batch)
		if last {
			_ = p.stream.CloseWrite()
			return
		}
	}
}

func (p *Pipe) release() {
	switch cause := context.Cause(p.alive); {
	case p.owned || errors.Is(cause, errAborted):
		_ = p.conn.Close()
	case errors.Is(cause, io.EOF):
		_ = p.stream.Close()
	default:
		_ = p.stream.Reset()
	}
}
