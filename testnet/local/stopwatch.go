package local

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/survey"
)

const (
	// calm is how long the event streams are quiet before daemons are polled.
	calm = 50 * time.Millisecond
	// maxNotices is enough for every node to find every other dead.
	maxNotices = MaxNodes * MaxNodes
)

// timed leaves out traffic and refusals, which may go on for ever.
var timed = daemon.Filter{Types: []overlay.EventType{
	overlay.PeerDead, overlay.RepairStart, overlay.RepairDone, overlay.LinkUp, overlay.LinkDown, overlay.LinkBroken,
}}

// stopwatch times a repair by the timestamps in the daemons' event streams, so
// the time that events take to get here is not counted.
type stopwatch struct {
	mu sync.Mutex
	// began is zero until start, last is the newest event that counts, and heard
	// is when any event last arrived.
	began, last, heard time.Time
	notices            []Notice
	listening          map[protocol.ID]*listener
}

// listener is what one daemon's events have shown.
type listener struct {
	repairing bool
	// doomed are the linked peers that it has yet to find dead.
	doomed map[protocol.ID]bool
}

// listen subscribes to the events of nodes until ctx ends. It passes over a
// node that does not answer, which keeps the overlay from settling in any case.
func listen(ctx context.Context, nodes []member) *stopwatch {
	w := &stopwatch{listening: map[protocol.ID]*listener{}}
	var subscribing sync.WaitGroup
	for _, m := range nodes {
		w.listening[m.Peer] = &listener{doomed: map[protocol.ID]bool{}}
	}
	for _, m := range nodes {
		subscribing.Add(1)
		go w.follow(ctx, m, subscribing.Done)
	}
	subscribing.Wait()
	return w
}

func (w *stopwatch) follow(ctx context.Context, m member, subscribed func()) {
	defer w.drop(m.Peer)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	limit := time.AfterFunc(answerLimit, cancel)
	stream, err := daemon.NewClient(m.api()).EventsOf(ctx, timed)
	limit.Stop()
	subscribed()
	if err != nil {
		return
	}
	defer stream.Close()
	for {
		event, err := stream.Next()
		if err != nil {
			return
		}
		w.note(m, event)
	}
}

func (w *stopwatch) drop(peer protocol.ID) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.listening, peer)
}

// expectVerdicts makes calm wait for every node that is linked to a victim.
func (w *stopwatch) expectVerdicts(before survey.Survey, victims []*member) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, node := range before.Nodes {
		for _, link := range node.Links {
			if l := w.listening[node.ID]; l != nil && slices.ContainsFunc(victims, func(m *member) bool { return m.Peer == link.ID }) {
				l.doomed[link.ID] = true
			}
		}
	}
}

func (w *stopwatch) start() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.began = time.Now()
	w.last, w.heard = w.began, w.began
}

func (w *stopwatch) note(m member, event daemon.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	l := w.listening[m.Peer]
	switch event.Type {
	case overlay.RepairStart, overlay.RepairDone:
		l.repairing = event.Type == overlay.RepairStart
	case overlay.PeerDead, overlay.LinkDown:
		delete(l.doomed, event.Peer)
	}
	if w.began.IsZero() || event.Time.Before(w.began) {
		return
	}
	switch event.Type {
	case overlay.PeerDead:
		if len(w.notices) < maxNotices {
			w.notices = append(w.notices, Notice{By: m.Name, Of: event.Name, Cause: event.Cause, After: event.Time.Sub(w.began)})
		}
	case overlay.RepairDone, overlay.LinkUp, overlay.LinkDown, overlay.LinkBroken:
		if event.Time.After(w.last) {
			w.last = event.Time
		}
	}
	w.heard = time.Now()
}

// awaitCalm returns once the events show a finished repair, or at the deadline.
func (w *stopwatch) awaitCalm(ctx context.Context, deadline time.Time) {
	for !w.isCalm() && ctx.Err() == nil && time.Now().Before(deadline) {
		time.Sleep(calm / 5)
	}
}

func (w *stopwatch) isCalm() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, l := range w.listening {
		if l.repairing || len(l.doomed) > 0 {
			return false
		}
	}
	return time.Since(w.heard) >= calm
}

func (w *stopwatch) read() ([]Notice, time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	notices := slices.SortedFunc(slices.Values(w.notices), func(a, b Notice) int { return cmp.Compare(a.After, b.After) })
	return notices, w.last.Sub(w.began)
}
