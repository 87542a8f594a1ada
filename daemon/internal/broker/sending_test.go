package broker

import (
	"context"
	"errors"
	"slices"
	"testing"
)

func TestReadersStuckInLargeEventsShareTheBudgetAndTheOldestAreEnded(t *testing.T) {
	const size, backlog, readers, spared = 10_000, 200_000, 36, 13
	b, aborted := New(backlog), make(chan int, readers+2)
	forwarding := func(id int, topic string) *Subscription {
		s := b.SubscribeUncounted(topics(topic))
		s.Forward(func() { aborted <- id })
		return s
	}
	small, lagging := forwarding(-1, "rare"), forwarding(-2, "bulk")
	b.Publish(message("rare", 10))
	_, _ = small.Next()
	for range 5 {
		b.Publish(message("bulk", size))
	}
	var stuck []*Subscription
	for id := range readers {
		stuck = append(stuck, forwarding(id, "bulk"))
		for i := range 25 {
			if b.Publish(message("bulk", size)); messageBytes(b) > b.budget {
				t.Fatalf("the readers hold %d bytes", messageBytes(b))
			}
			if e, err := lagging.Next(); e.Payload == nil {
				t.Fatalf("a reader that is a little behind got %+v, %v", e, err)
			}
			if i == 0 {
				_, _ = stuck[id].Next()
			}
		}
	}
	var ended, told []int
	for id, s := range stuck {
		if _, err := s.Next(); errors.Is(err, context.Canceled) {
			ended, told = append(ended, id), append(told, <-aborted)
		}
		s.Close()
	}
	slices.Sort(told)
	if len(ended) == 0 || slices.Max(ended) != len(ended)-1 || len(ended) > readers-spared || !slices.Equal(told, ended) {
		t.Errorf("readers %v were ended, and %v aborted", ended, told)
	}
	if small.ctx.Err() != nil {
		t.Error("the reader that is stuck in a small event was ended")
	}
	small.Close()
	if lagging.Close(); b.held != 0 || b.stuck != 0 {
		t.Errorf("with no readers, %d bytes are held and %d stuck", b.held, b.stuck)
	}
}
