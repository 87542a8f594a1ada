// Package broker hands a node's events to its subscribers, and waits for none.
//
// Each subscriber has a queue, and the queues share the events that they hold.
// Two limits bound the memory. One subscriber may fall a backlog behind: later
// events are dropped until it reads again. All together may hold a quarter more
// than that: beyond it, the queue that has gone unread longest is emptied. Either
// way the subscriber finds an overlay.Gap in place of what it lost.
//
// A subscriber that stops halfway through sending an event holds that one too, and no
// gap can replace it. Such events count towards the same limit (sending.go).
package broker

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/gammazero/deque"

	"github.com/healnode/healnode/overlay"
)

// MaxSubscribers is how many subscriptions Subscribe allows at a time.
const MaxSubscribers = 64

const (
	// eventOverhead is what a queued event counts for, beyond its message.
	eventOverhead = 256
	// tagOverhead is what a tag counts for, beyond its key and value.
	tagOverhead = 48
	// slotBytes is what a place in a queue counts for: a pointer, and room to grow.
	slotBytes = 16
	// maxSpare is how many events an emptied queue keeps room for, if it has had to
	// hold as many. Under load they come in bursts.
	maxSpare = 4096
)

// ErrTooMany refuses a subscription.
var ErrTooMany = fmt.Errorf("the node has %d subscribers to its events; close one", MaxSubscribers)

// Event is an event of the overlay, with the time at which the node emitted it.
type Event struct {
	Time time.Time
	overlay.Event
}

// Broker is safe for any goroutine.
type Broker struct {
	// backlog bounds the bytes in one queue, and budget those in all.
	backlog, budget int

	mu          sync.Mutex
	subscribers []*Subscription
	// held counts each event once, however many subscribers hold it. stuck is the
	// part of that which is being sent and is in no queue.
	held, stuck int
	// published is the broker's clock: the number of events so far.
	published uint64
	closed    bool
}

// entry is an event that some subscribers have queued, or are sending.
type entry struct {
	Event
	queues, senders int
}

// Subscription is one subscriber's view of the events.
type Subscription struct {
	broker  *Broker
	passes  func(overlay.Event) bool
	counted bool
	ctx     context.Context
	cancel  context.CancelFunc
	wake    chan struct{}

	// The broker's lock guards the rest.
	queue deque.Deque[*entry]
	bytes int
	// unreadSince is when the subscriber last read, or last had nothing to read.
	unreadSince uint64
	// abort is set by Forward, and sending is then the event that Next gave last.
	abort   func()
	sending *entry
}

// New returns a broker whose subscribers may each fall backlog bytes behind.
func New(backlog int) *Broker { return &Broker{backlog: backlog, budget: backlog + backlog/4} }

// Subscribe queues the events that pass, from now until ctx ends.
func (b *Broker) Subscribe(ctx context.Context, passes func(overlay.Event) bool) (*Subscription, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	counted := 0
	for _, s := range b.subscribers {
		if s.counted {
			counted++
		}
	}
	if counted >= MaxSubscribers {
		return nil, ErrTooMany
	}
	return b.add(ctx, &Subscription{passes: passes, counted: true}), nil
}

// SubscribeUncounted is for the node's own subscribers, which MaxSubscribers does
// not limit.
func (b *Broker) SubscribeUncounted(passes func(overlay.Event) bool) *Subscription {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.add(context.Background(), &Subscription{passes: passes})
}

func (b *Broker) add(ctx context.Context, s *Subscription) *Subscription {
	s.broker, s.wake = b, make(chan struct{}, 1)
	s.ctx, s.cancel = context.WithCancel(ctx)
	b.subscribers = append(b.subscribers, s)
	context.AfterFunc(s.ctx, s.Close)
	return s
}

// Publish queues an event for each subscriber that wants it.
func (b *Broker) Publish(event Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.published++
	var shared *entry
	for _, s := range b.subscribers {
		switch {
		case !s.passes(event.Event):
		case s.bytes+weight(&event) > b.backlog:
			s.lose(&event)
		default:
			if shared == nil {
				shared = &entry{Event: event}
			}
			s.push(shared)
		}
	}
	for b.held > b.budget {
		if !b.abortStalest() && !b.shed() {
			break
		}
	}
}

// shed empties the queue that has gone unread longest, and reports whether there
// was one. It spares queues within an even share of the budget, such as the log's:
// they are not the cause.
func (b *Broker) shed() bool {
	var stalest *Subscription
	for _, s := range b.subscribers {
		large := s.bytes+slotBytes*s.queue.Len() > (b.budget-b.stuck)/len(b.subscribers)
		if large && (s.queue.Len() > 1 || !s.endsInGap()) && (stalest == nil || s.unreadSince < stalest.unreadSince) {
			stalest = s
		}
	}
	if stalest == nil {
		return false
	}
	since, gap := stalest.unreadSince, Event{Time: stalest.queue.Front().Time}
	gap.Missed = stalest.drain()
	stalest.lose(&gap)
	stalest.unreadSince = since
	return true
}

// Close ends each subscription, once it has read what is queued.
func (b *Broker) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	for _, s := range b.subscribers {
		s.signal()
	}
}

// Next waits for an event, or for the end of the subscription. After the last
// event of a closed broker, the error is io.EOF. Only one goroutine may call it.
func (s *Subscription) Next() (Event, error) {
	for s.ctx.Err() == nil {
		if event, found, closed := s.take(); found {
			return event, nil
		} else if closed {
			return Event{}, cmp.Or(s.ctx.Err(), io.EOF)
		}
		select {
		case <-s.wake:
		case <-s.ctx.Done():
		}
	}
	return Event{}, s.ctx.Err()
}

// Ready reports that an event is queued.
func (s *Subscription) Ready() bool {
	s.broker.mu.Lock()
	defer s.broker.mu.Unlock()
	return s.queue.Len() > 0
}

// Close ends the subscription, and any Next that is waiting.
func (s *Subscription) Close() {
	s.cancel()
	b := s.broker
	b.mu.Lock()
	defer b.mu.Unlock()
	b.subscribers = slices.DeleteFunc(b.subscribers, func(other *Subscription) bool { return other == s })
	s.drain()
	s.send(nil)
}

func (s *Subscription) take() (event Event, found, closed bool) {
	b := s.broker
	b.mu.Lock()
	defer b.mu.Unlock()
	if s.send(nil); s.queue.Len() == 0 {
		return event, false, b.closed
	}
	s.unreadSince = b.published
	e := s.pop()
	if s.abort != nil {
		s.send(e)
	}
	return e.Event, true, b.closed
}

func (s *Subscription) push(e *entry) {
	b := s.broker
	if s.queue.Len() == 0 {
		s.unreadSince = b.published
	}
	s.queue.PushBack(e)
	s.queue.SetBaseCap(min(s.queue.Cap(), maxSpare))
	s.bytes += weight(&e.Event)
	b.held += slotBytes
	b.count(e, 1, 0)
	s.signal()
}

func (s *Subscription) pop() *entry {
	b, e := s.broker, s.queue.PopFront()
	s.bytes -= weight(&e.Event)
	b.held -= slotBytes
	b.count(e, -1, 0)
	return e
}

// count adds to the holders of an event, and keeps the broker's sums.
func (b *Broker) count(e *entry, queues, senders int) {
	wasHeld, wasStuck := e.cost()
	e.queues, e.senders = e.queues+queues, e.senders+senders
	held, stuck := e.cost()
	b.held, b.stuck = b.held+held-wasHeld, b.stuck+stuck-wasStuck
}

// cost returns what the event adds to the broker's sums.
func (e *entry) cost() (held, stuck int) {
	switch {
	case e.queues > 0:
		return weight(&e.Event), 0
	case e.senders > 0:
		return weight(&e.Event), weight(&e.Event)
	}
	return 0, 0
}

// drain empties the queue, and returns how many events that stood for.
func (s *Subscription) drain() (missed uint64) {
	for s.queue.Len() > 0 {
		missed += max(1, s.pop().Missed)
	}
	return missed
}

// lose counts an event in a gap at the end of the queue.
func (s *Subscription) lose(event *Event) {
	if !s.endsInGap() {
		s.push(&entry{Event: Event{event.Time, overlay.Event{Type: overlay.Gap, Cause: overlay.CauseSlow}}})
	}
	s.queue.Back().Missed += max(1, event.Missed) // a gap that is dropped must not shrink to one
}

// endsInGap looks for a gap made by lose, which no other queue shares.
func (s *Subscription) endsInGap() bool {
	return s.queue.Len() > 0 && s.queue.Back().Cause == overlay.CauseSlow
}

func (s *Subscription) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func weight(event *Event) int {
	if event.Payload != nil {
		return eventOverhead + len(event.Topic) + len(event.Data)
	}
	bytes := eventOverhead
	for key, value := range event.Tags {
		bytes += tagOverhead + len(key) + len(value)
	}
	return bytes
}
