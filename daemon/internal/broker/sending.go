package broker

// Forward says that the subscriber sends each event on, and holds it until its next call
// of Next. If too many subscribers are stuck like that, the broker ends the subscription
// and runs abort in a goroutine of its own, which must make the subscriber let go.
func (s *Subscription) Forward(abort func()) {
	s.broker.mu.Lock()
	defer s.broker.mu.Unlock()
	s.abort = abort
}

// send replaces the event that the subscriber is sending. Either may be nil.
func (s *Subscription) send(e *entry) {
	if s.sending != nil {
		s.broker.count(s.sending, 0, -1)
	}
	if s.sending = e; e != nil {
		s.broker.count(e, 0, 1)
	}
}

// abortStalest ends the subscription that has been stuck longest on a large event, and
// reports whether it did. That is worse than a gap, so it waits until such events leave
// the queues less than half a backlog.
func (b *Broker) abortStalest() bool {
	limit := b.budget - b.backlog/2
	if b.stuck <= limit {
		return false
	}
	var stalest *Subscription
	for _, s := range b.subscribers {
		if s.sending == nil {
			continue
		}
		if _, stuck := s.sending.cost(); stuck > limit/len(b.subscribers) && (stalest == nil || s.unreadSince < stalest.unreadSince) {
			stalest = s
		}
	}
	if stalest == nil {
		return false
	}
	stalest.cancel()
	stalest.drain()
	stalest.send(nil)
	go stalest.abort()
	return true
}
