package queries

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/gammazero/deque"

	"github.com/healnode/healnode/overlay"
)

// Replies holds the replies to one query for its reader. The writer never waits: an answer
// that would put the reader too far behind is replaced by an error.
type Replies struct {
	backlog int
	wake    chan struct{}

	mu    sync.Mutex
	queue deque.Deque[overlay.Reply]
	bytes int
	end   error
}

// NewReplies returns a queue whose reader may fall backlog bytes behind.
func NewReplies(backlog int) *Replies {
	return &Replies{backlog: backlog, wake: make(chan struct{}, 1)}
}

// Add queues a reply.
func (r *Replies) Add(reply overlay.Reply) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(reply.Data) > 0 && r.bytes+len(reply.Data) > r.backlog {
		reply.Result, reply.Data = overlay.QueryError, []byte("its answer was dropped unread; read sooner, or raise --replay-bytes")
	}
	r.queue.PushBack(reply)
	r.bytes += len(reply.Data)
	r.signal()
}

// End says that no more will come, since the query is complete or has failed with err.
func (r *Replies) End(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.end = err; err == nil {
		r.end = io.EOF
	}
	r.signal()
}

// Err returns what End was given.
func (r *Replies) Err() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if errors.Is(r.end, io.EOF) {
		return nil
	}
	return r.end
}

// Next waits for a reply. After the last of a complete query, the error is io.EOF.
func (r *Replies) Next(ctx context.Context) (overlay.Reply, error) {
	for ctx.Err() == nil {
		if reply, found, end := r.take(); found {
			return reply, nil
		} else if end != nil {
			return reply, end
		}
		select {
		case <-r.wake:
		case <-ctx.Done():
		}
	}
	return overlay.Reply{}, ctx.Err()
}

func (r *Replies) take() (reply overlay.Reply, found bool, end error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if found = r.queue.Len() > 0; found {
		reply = r.queue.PopFront()
		r.bytes -= len(reply.Data)
	}
	return reply, found, r.end
}

func (r *Replies) signal() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}
