package daemon

import (
	"context"
	"fmt"
	"io"
	"sync"

	"github.com/gammazero/deque"

	"github.com/healnode/healnode/overlay"
)

const (
	maxSubscribers = 64
	// eventOverhead is what a queued event counts for, beyond its message.
	eventOverhead = 256
	// maxSpare is how many events an emptied queue keeps room for, if it has had to
	// hold as many. Under load they come in bursts.
	maxSpare = 4096
)

var errTooManySubscribers = fmt.Errorf("the node has %d subscribers to its events; close one", maxSubscribers)

// broker hands each event to every subscriber, and waits for none.
type broker struct {
	// backlog is how many bytes a subscriber may fall behind.
	backlog int

	mu          sync.Mutex
	subscribers map[*subscriber]bool
	// standing counts the node's own subscribers, which are over and above the limit.
	standing int
	closed   bool
}

type subscriber struct {
	filter Filter
	queue  deque.Deque[Event]
	bytes  int
	wake   chan struct{}
}

func newBroker(backlog int) *broker {
	return &broker{backlog: backlog, subscribers: map[*subscriber]bool{}}
}

// stand subscribes for the life of the node.
func (b *broker) stand(filter Filter) *EventStream {
	b.mu.Lock()
	b.standing++
	b.mu.Unlock()
	return b.subscribe(context.Background(), filter)
}

// subscribe returns nil if there are too many subscribers.
func (b *broker) subscribe(ctx context.Context, filter Filter) *EventStream {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.subscribers) >= maxSubscribers+b.standing {
		return nil
	}
	s := &subscriber{filter: filter.clone(), wake: make(chan struct{}, 1)}
	b.subscribers[s] = true

	ctx, cancel := context.WithCancel(ctx)
	remove := func() {
		cancel()
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.subscribers, s)
	}
	context.AfterFunc(ctx, remove)
	ready := func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		return s.queue.Len() > 0
	}
	return &EventStream{next: func() (Event, error) { return b.next(ctx, s) }, ready: ready, close: remove}
}

func (b *broker) publish(event Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for s := range b.subscribers {
		if s.filter.passes(event) {
			s.push(event, b.backlog)
		}
	}
}

func (b *broker) close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	for s := range b.subscribers {
		s.signal()
	}
}

func (b *broker) next(ctx context.Context, s *subscriber) (Event, error) {
	for ctx.Err() == nil {
		b.mu.Lock()
		event, found := s.pop()
		closed := b.closed
		b.mu.Unlock()

		switch {
		case found:
			return event, nil
		case closed:
			return Event{}, io.EOF
		}
		select {
		case <-s.wake:
		case <-ctx.Done():
		}
	}
	return Event{}, ctx.Err()
}

// push queues the event, or counts it in a gap at its place in the queue.
func (s *subscriber) push(event Event, backlog int) {
	if s.bytes+weight(event) > backlog {
		missed := max(1, event.Missed) // a gap that is dropped must not shrink to one
		if s.queue.Len() > 0 && s.queue.Back().Cause == overlay.CauseSlow {
			gap := s.queue.PopBack()
			gap.Missed += missed
			s.queue.PushBack(gap)
			return
		}
		event = Event{event.Time, overlay.Event{Type: overlay.Gap, Cause: overlay.CauseSlow, Missed: missed}}
	}
	s.queue.PushBack(event)
	s.queue.SetBaseCap(min(s.queue.Cap(), maxSpare))
	s.bytes += weight(event)
	s.signal()
}

func (s *subscriber) pop() (event Event, found bool) {
	if s.queue.Len() == 0 {
		return event, false
	}
	event = s.queue.PopFront()
	s.bytes -= weight(event)
	return event, true
}

func (s *subscriber) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func weight(event Event) int {
	if event.Payload == nil {
		return eventOverhead
	}
	return eventOverhead + len(event.Data)
}
