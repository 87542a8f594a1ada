package transport

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/protocol"
)

// What may wait to be written on one Pipe.
const (
	maxQueuedFrames = 2 * protocol.MaxLinks
	maxQueuedBytes  = 2 * protocol.MaxFrame
)

// ErrQueueFull ends a Pipe whose peer reads too slowly.
var ErrQueueFull = errors.New("the peer does not keep up, and its send queue is full")

var errAborted = errors.New("aborted")

// Pipe carries frames both ways on one stream. Send, Close and Abort never
// block.
type Pipe struct {
	stream network.MuxedStream
	conn   io.Closer
	owned  bool // this host dialled conn, for this stream alone
	linger time.Duration

	alive context.Context
	end   context.CancelCauseFunc
	wake  chan struct{}

	mu      sync.Mutex
	queue   *bytes.Buffer // nil if there are no frames
	frames  int
	queued  int         // bytes, those being written included
	closing *time.Timer // set by Close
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

func newPipe(s network.MuxedStream, conn io.Closer, owned bool, linger time.Duration) *Pipe {
	p := &Pipe{stream: s, conn: conn, owned: owned, linger: linger, wake: make(chan struct{}, 1)}
	p.alive, p.end = context.WithCancelCause(context.Background())
	return p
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

// Send queues a copy of a frame. If the queue is full, the Pipe ends instead.
func (p *Pipe) Send(body []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.closing != nil:
	case p.frames == maxQueuedFrames || p.queued+len(body) > maxQueuedBytes:
		p.end(ErrQueueFull)
	default:
		if p.queue == nil {
			p.queue = takeBuffer()
		}
		if err := protocol.WriteFrame(p.queue, body); err != nil {
			p.end(err)
			return
		}
		p.frames, p.queued = p.frames+1, p.queued+len(body)
		p.signal()
	}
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
		if err := receive(body); err != nil {
			return err
		}
		*buffer = *bytes.NewBuffer(body) // which may have outgrown it
		returnBuffer(buffer)
	}
}

func (p *Pipe) write() {
	for {
		select {
		case <-p.wake:
		case <-p.alive.Done():
			return
		}
		p.mu.Lock()
		batch, size, last := p.queue, p.queued, p.closing != nil
		p.queue, p.frames = nil, 0
		p.mu.Unlock()

		// One Write for all, so that a burst shares a packet and a system call. It fails
		// only on a stream that has ended. The reader reports that, after the frames that
		// the peer sent first.
		if batch == nil {
			batch = takeBuffer()
		}
		if _, err := p.stream.Write(batch.Bytes()); err != nil {
			return
		}
		returnBuffer(batch)
		if last {
			_ = p.stream.CloseWrite()
			return
		}
		p.mu.Lock()
		p.queued -= size
		p.mu.Unlock()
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
