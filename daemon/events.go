package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/healnode/healnode/daemon/internal/broker"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
)

// Event is an event of the overlay, with the time at which the node emitted it.
type Event struct {
	Time time.Time `json:"time"`
	overlay.Event
}

// MarshalJSON writes the time in UTC with all nine digits, so that times sort
// as text.
func (e Event) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Time string `json:"time"`
		overlay.Event
	}{e.Time.UTC().Format("2006-01-02T15:04:05.000000000Z"), e.Event})
}

// Filter chooses events. The zero Filter passes all. Loss is never silent, so
// every Filter passes the gaps that may have held something it would pass.
type Filter struct {
	// Types, unless empty, are the only types to pass.
	Types []overlay.EventType
	// Topics, unless empty, are the only topics whose messages pass.
	Topics []string
}

func (f Filter) passes(e overlay.Event) bool {
	wants := func(t overlay.EventType) bool { return len(f.Types) == 0 || slices.Contains(f.Types, t) }
	if e.Type == overlay.Gap {
		return wants(overlay.Gap) || wants(overlay.MessageReceived)
	}
	return wants(e.Type) && (e.Payload == nil || len(f.Topics) == 0 || slices.Contains(f.Topics, e.Topic))
}

func (f Filter) clone() Filter { return Filter{slices.Clone(f.Types), slices.Clone(f.Topics)} }

func (f Filter) check() error {
	for _, t := range f.Types {
		if !slices.Contains(overlay.EventTypes(), t) {
			return invalidError{fmt.Errorf("unknown event type %q; choose from %s", t, strings.Join(lists.Retype[string](overlay.EventTypes()), ", "))}
		}
	}
	return nil
}

// Handler takes a node's events from the very first, which a subscription made
// after Start may be too late for.
type Handler struct {
	Filter
	// Handle gets one event at a time, on a goroutine of its own, and holds up
	// nothing but itself. When the node stops, its context ends and it gets the
	// events that are left. Leave and Close wait for that, so it must not call them.
	Handle func(context.Context, Event)
}

func (h Handler) check() error {
	if h.Handle == nil {
		return errors.New("one of Config.Handlers has no Handle function; set it")
	}
	return h.Filter.check()
}

func (n *Node) startHandler(h Handler) {
	stream := n.streamOf(n.events.SubscribeUncounted(h.Filter.clone().passes))
	n.tasks.Go(func() {
		defer stream.Close()
		for event, err := stream.Next(); err == nil; event, err = stream.Next() {
			h.Handle(n.ctx, event)
		}
	})
}

// Subscribe returns the node's events from now on, until ctx ends. A reader
// holds nothing up: one that falls more than Config.ReplayBytes behind gets an
// overlay.Gap in place of what it lost. A node takes 64 subscribers.
func (n *Node) Subscribe(ctx context.Context) (*EventStream, error) {
	return n.SubscribeTo(ctx, Filter{})
}

// SubscribeTo is Subscribe for some events only.
func (n *Node) SubscribeTo(ctx context.Context, filter Filter) (*EventStream, error) {
	s, err := n.subscribe(ctx, filter)
	if err != nil {
		return nil, err
	}
	return n.streamOf(s), nil
}

func (n *Node) subscribe(ctx context.Context, filter Filter) (*broker.Subscription, error) {
	if err := filter.check(); err != nil {
		return nil, err
	}
	if n.ctx.Err() != nil {
		return nil, ErrStopped
	}
	return n.events.Subscribe(ctx, filter.clone().passes)
}

func (n *Node) streamOf(s *broker.Subscription) *EventStream {
	next := func() (Event, error) {
		event, err := s.Next()
		if event.Cause == overlay.CauseSlow {
			n.members.observe(event.Event) // this gap is the reader's own, and the loop has not seen it
		}
		return Event(event), err
	}
	return &EventStream{next: next, close: s.Close}
}

// EventStream is a subscription to one node's events.
type EventStream struct {
	next  func() (Event, error)
	close func()
}

// Next waits for an event, or for the end of the subscription's context. After
// the last event of a node that has stopped, the error is io.EOF. Only one
// goroutine may call it.
func (s *EventStream) Next() (Event, error) { return s.next() }

// Close ends the subscription, and any Next that is waiting.
func (s *EventStream) Close() error {
	s.close()
	return nil
}
