package daemon

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/healnode/healnode/overlay"
)

const (
	maxSubscribers = 64
	// maxQueuedEvents is how far a subscriber may fall behind.
	maxQueuedEvents = 4096
)

var errTooManySubscribers = fmt.Errorf("the node has %d subscribers to its events; close one", maxSubscribers)

// Event is an event of the overlay, with the time at which the node emitted it.
type Event struct {
	Time time.Time `json:"time"`
	overlay.Event
}

// EventsLost stands in a stream for events that its reader was too slow for.
const EventsLost overlay.EventType = "events-lost"

// MarshalJSON writes the time in UTC with all nine digits, so that times sort
// as text.
func (e Event) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Time string `json:"time"`
		overlay.Event
	}{e.Time.UTC().Format("2006-01-02T15:04:05.000000000Z"), e.Event})
}

// EventStream is a subscription to one node's events.
type EventStream struct {
	next  func() (Event, error)
	close func()
}

// Next waits for an event. After the last one of a node that has stopped, the
// error is io.EOF. Only one goroutine may call it.
func (s *EventStream) Next() (Event, error) { return s.next() }

// Close ends the subscription, and any Next that is waiting.
func (s *EventStream) Close() error {
	s.close()
	return nil
}

// broker hands each event to every subscriber, and waits for none.
type broker struct {
	mu          sync.Mutex
	subscribers map[*subscriber]bool
	closed      bool
}

type subscriber struct {
	queue []Event
	wake  chan struct{}
}

func newBroker() *broker { return &broker{subscribers: map[*subscriber]bool{}} }

// subscribe returns nil if there are too many subscribers.
func (b *broker) subscribe(ctx context.Context) *EventStream {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.subscribers) > maxSubscribers { // the log is one more
		return nil
	}
	s := &subscriber{wake: make(chan struct{}, 1)}
	b.subscribers[s] = true

	ctx, cancel := context.WithCancel(ctx)
	remove := func() {
		cancel()
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.subscribers, s)
	}
	context.AfterFunc(ctx, remove)
	return &EventStream{next: func() (Event, error) { return b.next(ctx, s) }, close: remove}
}

func (b *broker) publish(event Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for s := range b.subscribers {
		switch {
		case len(s.queue) < maxQueuedEvents:
			s.queue = append(s.queue, event)
		case s.queue[len(s.queue)-1].Type != EventsLost:
			s.queue = append(s.queue, Event{event.Time, overlay.Event{Type: EventsLost}})
		}
		s.signal()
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
		queue, closed := s.queue, b.closed
		if len(queue) > 0 {
			s.queue = queue[1:]
		}
		b.mu.Unlock()

		switch {
		case len(queue) > 0:
			return queue[0], nil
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

func (s *subscriber) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}
