package broker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/healnode/healnode/overlay"
)

func message(topic string, size int) Event {
	return Event{Event: overlay.Event{Type: overlay.MessageReceived, Payload: &overlay.Payload{Topic: topic, Data: make([]byte, size)}}}
}

func all(overlay.Event) bool { return true }

func topics(names ...string) func(overlay.Event) bool {
	return func(e overlay.Event) bool { return e.Payload == nil || slices.Contains(names, e.Topic) }
}

// read describes what is queued.
func read(s *Subscription) (got []string) {
	for s.Ready() {
		if e, _ := s.Next(); e.Payload != nil {
			got = append(got, e.Topic)
		} else {
			got = append(got, fmt.Sprintf("%s %s %d", e.Type, e.Cause, e.Missed))
		}
	}
	return got
}

// messageBytes counts the distinct messages that subscribers hold, without the broker's sums.
func messageBytes(b *Broker) (total int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	seen := map[*overlay.Payload]bool{nil: true}
	for _, s := range b.subscribers {
		for _, e := range append(slices.Collect(s.queue.Iter()), s.sending) {
			if e != nil && !seen[e.Payload] {
				seen[e.Payload], total = true, total+len(e.Data)
			}
		}
	}
	return total
}

func TestSlowReaderIsToldWhereItLostEventsAndHowMany(t *testing.T) {
	const size, room = 1000, 4
	b := New(room * (size + len("early") + eventOverhead))
	s := b.SubscribeUncounted(topics("early", "late"))
	for range 10 {
		b.Publish(message("early", size))
		b.Publish(message("unwanted", size))
	}
	b.Publish(Event{Event: overlay.Event{Type: overlay.Gap, Cause: overlay.CauseOutage, Missed: 100}})
	got := read(s)
	b.Publish(message("late", size))
	want := append(slices.Repeat([]string{"early"}, room), "gap slow-subscriber 106", "late")
	if diff := cmp.Diff(want, append(got, read(s)...)); diff != "" {
		t.Error(diff)
	}
}

func TestReadersThatStopAtDifferentTimesShareOneBudgetAndHarmNoOther(t *testing.T) {
	const size, backlog = 10_000, 200_000
	b := New(backlog)
	quiet := b.SubscribeUncounted(topics("rare"))
	b.Publish(message("rare", 10))
	lagging := b.SubscribeUncounted(all)
	for range 15 {
		b.Publish(message("bulk", size))
	}
	for range 36 {
		b.SubscribeUncounted(all)
		for range 25 {
			b.Publish(message("bulk", size))
			if e, _ := lagging.Next(); e.Payload == nil {
				t.Fatalf("a reader that keeps within its backlog got %+v", e)
			}
			if held := messageBytes(b); held > 2*backlog {
				t.Fatalf("the queues hold %d bytes", held)
			}
		}
	}
	if got := read(quiet); !slices.Equal(got, []string{"rare"}) {
		t.Errorf("a reader with a short queue got %q", got)
	}
}

func TestEveryEventIsReadOrCountedInAGapAtItsPlace(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const backlog = 5000
		b, published := New(backlog), 0
		var readers []*Subscription
		next := map[*Subscription]int{}
		take := func(s *Subscription) {
			e, _ := s.Next()
			if e.Payload != nil && e.Topic != fmt.Sprint(next[s]) {
				t.Fatalf("got message %s in place of %d", e.Topic, next[s])
			}
			next[s] += max(1, int(e.Missed))
		}
		for range rapid.IntRange(1, 300).Draw(t, "steps") {
			switch step := rapid.IntRange(0, 9).Draw(t, "step"); {
			case len(readers) == 0 || step == 0 && len(readers) < 6:
				readers = append(readers, b.SubscribeUncounted(all))
				next[readers[len(readers)-1]] = published
			case step < 7:
				b.Publish(message(fmt.Sprint(published), rapid.IntRange(0, 2000).Draw(t, "size")))
				if published++; messageBytes(b) > b.budget {
					t.Fatalf("the queues hold %d bytes", messageBytes(b))
				}
			default:
				if s := readers[rapid.IntRange(0, len(readers)-1).Draw(t, "reader")]; s.Ready() {
					take(s)
				}
			}
		}
		for _, s := range readers {
			for s.Ready() {
				take(s)
			}
			if next[s] != published {
				t.Fatalf("a reader knows of %d events of %d", next[s], published)
			}
		}
		if b.held != 0 {
			t.Fatalf("empty queues count for %d bytes", b.held)
		}
	})
}

func TestAClosedSubscriptionFreesItsPlaceAndItsQueue(t *testing.T) {
	b := New(1 << 20)
	b.SubscribeUncounted(topics())
	var open []*Subscription
	for range MaxSubscribers {
		s, err := b.Subscribe(t.Context(), all)
		if err != nil {
			t.Fatal(err)
		}
		open = append(open, s)
	}
	if _, err := b.Subscribe(t.Context(), all); !errors.Is(err, ErrTooMany) {
		t.Errorf("one more got %v", err)
	}
	b.Publish(message("unread", 100))
	for _, s := range open {
		s.Close()
	}
	if _, err := open[0].Next(); !errors.Is(err, context.Canceled) || b.held != 0 {
		t.Errorf("Next returns %v, and %d bytes are held", err, b.held)
	}
	if _, err := b.Subscribe(t.Context(), all); err != nil {
		t.Error(err)
	}
}
