package daemon

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/memberfeed"
	"github.com/healnode/healnode/overlay"
)

// quietChanges is how often a watch looks for the changes that raise no event.
const quietChanges = time.Second

// MemberChange is one item of a watch.
type MemberChange struct {
	// Type is ChangeList, ChangeForgotten, ChangeComplete, or one of the four types of event
	// about members, such as overlay.MemberJoin.
	Type overlay.EventType `json:"type"`
	// Complete is as in MemberList, after the change.
	Complete bool `json:"complete"`
	// Members is set for ChangeList, and Member for the changes to one.
	Members []Member `json:"members,omitzero"`
	Member  *Member  `json:"member,omitempty"`
}

// The types of MemberChange that are no events.
const (
	// ChangeList gives the whole list: at first, and again to a watcher that has fallen
	// overlay.MaxMembers changes behind.
	ChangeList overlay.EventType = "list"
	// ChangeForgotten takes a member that is not alive off the list.
	ChangeForgotten overlay.EventType = "member-forgotten"
	// ChangeComplete says that nothing but Complete has changed.
	ChangeComplete overlay.EventType = "complete"
)

// Apply brings the list up to date with a change from a watch that has this filter.
func (l *MemberList) Apply(change MemberChange, filter MemberFilter) {
	if l.Complete = change.Complete; change.Type == ChangeList {
		l.Members = slices.Clone(change.Members)
	}
	m := change.Member
	if m == nil {
		return
	}
	l.Members = slices.DeleteFunc(l.Members, func(listed Member) bool { return listed.ID == m.ID })
	if change.Type != ChangeForgotten && filter.passes(overlay.Member{Status: m.Status, Tags: m.Tags}) {
		at, _ := slices.BinarySearchFunc(l.Members, *m, func(a, b Member) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
		l.Members = slices.Insert(l.Members, at, *m)
	}
}

// WatchMembers gives the list and then every change to it, with nothing lost between,
// until ctx ends or the node stops. A member's change is given if it passed the filter
// before or does after, so the watcher also learns of those that no longer do. A node
// takes 64 watchers.
func (n *Node) WatchMembers(ctx context.Context, filter MemberFilter) (*Stream[MemberChange], error) {
	if err := n.checkListing(filter); err != nil {
		return nil, err
	}
	var watcher *memberfeed.Watcher
	var refusal error
	var epoch time.Time
	err := n.call(ctx, func(l *loop) {
		l.refreshFeed()
		watcher, refusal = n.members.feed.Watch()
		epoch = l.clock.epoch()
	})
	if err = cmp.Or(err, refusal); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, watcher.Close)
	filter = MemberFilter{slices.Clone(filter.Statuses), maps.Clone(filter.Tags)}
	w := &memberWatch{node: n, watcher: watcher, filter: filter, epoch: epoch}
	return &Stream[MemberChange]{close: cancel, next: func() (MemberChange, error) { return w.next(ctx) }}, nil
}

func (l *loop) refreshFeed() { l.members.feed.Update(l.core.Members()) }

// memberWatch turns the feed's changes into those of one watcher.
type memberWatch struct {
	node    *Node
	watcher *memberfeed.Watcher
	filter  MemberFilter
	epoch   time.Time
	// complete is what the watcher was last told.
	complete bool
}

func (w *memberWatch) next(ctx context.Context) (MemberChange, error) {
	for {
		quiet, cancel := context.WithTimeout(ctx, quietChanges)
		change, err := w.watcher.Next(quiet)
		switch cancel(); {
		case errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil:
			// Whatever makes this fail also ends the next wait.
			_ = w.node.call(ctx, func(l *loop) {
				// One look does for all watchers.
				if w.epoch = l.clock.epoch(); l.members.feed.Age() >= quietChanges {
					l.refreshFeed()
				}
			})
		case err != nil:
			return MemberChange{}, err
		default:
			if told := w.convert(change); told.Type != ChangeComplete || told.Complete != w.complete {
				w.complete = told.Complete
				return told, nil
			}
		}
	}
}

func (w *memberWatch) convert(c memberfeed.Change) MemberChange {
	told := MemberChange{Type: ChangeComplete, Complete: c.Complete}
	passes := func(m *overlay.Member) bool { return m != nil && w.filter.passes(*m) }
	switch {
	case c.Whole:
		told.Type, told.Members = ChangeList, []Member{}
		for _, m := range c.List {
			if passes(&m) {
				told.Members = append(told.Members, w.member(m))
			}
		}
	case passes(c.Before) || passes(c.After):
		told.Type, told.Member = changeType(c), new(w.member(*cmp.Or(c.After, c.Before)))
	}
	return told
}

func (w *memberWatch) member(m overlay.Member) Member {
	m.Tags, m.Links = maps.Clone(m.Tags), nil
	return memberOf(m, w.epoch)
}

func changeType(c memberfeed.Change) overlay.EventType {
	switch {
	case c.After == nil:
		return ChangeForgotten
	case c.After.Status == overlay.Left:
		return overlay.MemberLeft
	case c.After.Status == overlay.Failed:
		return overlay.MemberFailed
	case c.Before == nil || c.Before.Status != overlay.Alive:
		return overlay.MemberJoin
	}
	return overlay.MemberUpdate
}

func (n *Node) serveMemberWatch(c *api.Call) error {
	filter, err := memberFilterOf(c.Query)
	if err != nil {
		return err
	}
	changes, err := n.WatchMembers(c.Context(), filter)
	if err == nil {
		_ = changes.serve(c)
	}
	return err
}

// WatchMembers is Node.WatchMembers at the daemon.
func (c *Client) WatchMembers(ctx context.Context, filter MemberFilter) (*Stream[MemberChange], error) {
	query, err := filter.values()
	if err != nil {
		return nil, err
	}
	return openStream[MemberChange](ctx, c, api.Request{Route: "GET /v1/members/watch", Query: query}, "member changes")
}

// WaitMembers returns the live members that have the tags, once there are at least count
// of them, this node included. With an error it returns those that it last knew of.
func (n *Node) WaitMembers(ctx context.Context, count int, tags map[string]string) (MemberList, error) {
	return waitMembers(ctx, n.WatchMembers, count, tags)
}

// WaitMembers is Node.WaitMembers at the daemon.
func (c *Client) WaitMembers(ctx context.Context, count int, tags map[string]string) (MemberList, error) {
	return waitMembers(ctx, c.WatchMembers, count, tags)
}

type watchFunc func(context.Context, MemberFilter) (*Stream[MemberChange], error)

func waitMembers(ctx context.Context, watch watchFunc, count int, tags map[string]string) (list MemberList, _ error) {
	filter := liveMembers(tags)
	changes, err := watch(ctx, filter)
	if err != nil {
		return list, err
	}
	defer changes.Close()
	for {
		change, err := changes.Next()
		if errors.Is(err, io.EOF) {
			return list, ErrStopped
		} else if err != nil {
			return list, err
		}
		if list.Apply(change, filter); len(list.Members) >= count {
			return list, nil
		}
	}
}
