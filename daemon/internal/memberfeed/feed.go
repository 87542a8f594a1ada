// Package memberfeed gives each watcher the member list, and then every change to it.
//
// The changes are the differences between successive lists, so they also cover what raises
// no event, such as a member that is forgotten. Nothing waits for a watcher. One that falls
// too far behind gets the whole list again in place of what it has not read.
package memberfeed

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gammazero/deque"

	"github.com/healnode/healnode/daemon/internal/broker"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	maxWatchers = 64
	// maxBehind has room for every member to change at once.
	maxBehind = overlay.MaxMembers
)

var errTooMany = fmt.Errorf("the members have %d watchers; close one", maxWatchers)

// Change is the whole list if Whole is set. Otherwise it is one member's change, from or to
// nil if it is new or forgotten. With neither, only Complete has changed. Watchers share
// the members, which must not be changed.
type Change struct {
	Whole         bool
	List          []overlay.Member
	Before, After *overlay.Member
	Complete      bool
}

// Feed is safe for any goroutine. The zero Feed has no watchers.
type Feed struct {
	mu       sync.Mutex
	list     []overlay.Member
	complete bool
	updated  time.Time
	watchers []*Watcher
	closed   bool
}

// Watcher reads a Feed.
type Watcher struct {
	feed  *Feed
	wake  chan struct{}
	queue deque.Deque[*Change] // under the feed's lock
}

// Watched reports that there is a watcher. If not, Update is needed only before Watch.
func (f *Feed) Watched() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.watchers) > 0
}

// Age returns the time since the last Update.
func (f *Feed) Age() time.Duration {
	f.mu.Lock()
	defer f.mu.Unlock()
	return time.Since(f.updated)
}

// Watch returns a watcher whose first Change is the list of the last Update.
func (f *Feed) Watch() (*Watcher, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.watchers) >= maxWatchers {
		return nil, tooMany{errTooMany}
	}
	w := &Watcher{feed: f, wake: make(chan struct{}, 1)}
	w.restart()
	f.watchers = append(f.watchers, w)
	return w, nil
}

// tooMany has the code of any other reader that is refused.
type tooMany struct{ error }

func (tooMany) Unwrap() error { return broker.ErrTooMany }

// Update takes the list as it is now, and keeps it.
func (f *Feed) Update(list []overlay.Member, complete bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	changes := differences(f.list, list, complete)
	if len(changes) == 0 && complete != f.complete {
		changes = []*Change{{Complete: complete}}
	}
	if f.list, f.complete, f.updated = list, complete, time.Now(); len(changes) == 0 {
		return
	}
	for _, w := range f.watchers {
		for _, change := range changes {
			w.queue.PushBack(change)
		}
		if w.queue.Len() > maxBehind {
			w.restart()
		}
		w.signal()
	}
}

// differences copies each member that it returns, so that a change keeps no list in memory.
func differences(before, after []overlay.Member, complete bool) (changes []*Change) {
	gone := make(map[protocol.ID]*overlay.Member, len(before))
	for i := range before {
		gone[before[i].ID] = &before[i]
	}
	for _, m := range after {
		switch was := gone[m.ID]; {
		case was == nil:
			changes = append(changes, &Change{After: new(m), Complete: complete})
		case !same(*was, m):
			changes = append(changes, &Change{Before: new(*was), After: new(m), Complete: complete})
		}
		delete(gone, m.ID)
	}
	for _, id := range slices.Sorted(maps.Keys(gone)) {
		changes = append(changes, &Change{Before: new(*gone[id]), Complete: complete})
	}
	return changes
}

// same ignores links, which change with every repair.
func same(a, b overlay.Member) bool {
	return a.Name == b.Name && a.Status == b.Status && a.Cause == b.Cause && a.Since == b.Since && a.Incarnation == b.Incarnation &&
		a.Mute == b.Mute && slices.Equal(a.Addrs, b.Addrs) && maps.Equal(a.Tags, b.Tags)
}

// Close ends each watcher, once it has read what is queued.
func (f *Feed) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
	for _, w := range f.watchers {
		w.signal()
	}
}

// Next waits for a change. After the last of a closed feed, the error is io.EOF.
func (w *Watcher) Next(ctx context.Context) (Change, error) {
	for ctx.Err() == nil {
		if change, closed := w.take(); change != nil {
			return *change, nil
		} else if closed {
			return Change{}, io.EOF
		}
		select {
		case <-w.wake:
		case <-ctx.Done():
		}
	}
	return Change{}, ctx.Err()
}

// Close frees the watcher's place.
func (w *Watcher) Close() {
	f := w.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.watchers = slices.DeleteFunc(f.watchers, func(other *Watcher) bool { return other == w }); len(f.watchers) == 0 {
		f.list = nil
	}
}

func (w *Watcher) take() (change *Change, closed bool) {
	w.feed.mu.Lock()
	defer w.feed.mu.Unlock()
	if w.queue.Len() > 0 {
		change = w.queue.PopFront()
	}
	return change, w.feed.closed
}

func (w *Watcher) restart() {
	w.queue.Clear()
	w.queue.PushBack(&Change{Whole: true, List: w.feed.list, Complete: w.feed.complete})
}

func (w *Watcher) signal() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}
