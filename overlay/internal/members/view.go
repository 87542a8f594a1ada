package members

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/protocol"
)

// Member is one entry of the list. Its slice and its map must not be changed.
type Member struct {
	ID          protocol.ID
	Incarnation uint64
	Name        string
	Addrs       []string
	Tags        map[string]string
	// Cause says why it is not alive, and is 0 if it is.
	Cause record.Cause
	// Since is when it became alive or stopped being so, on the driver's clock.
	Since time.Duration
	// Mute says that it keeps no list. Otherwise Boot tells its processes apart.
	Mute bool
	Boot uint64
}

// description is what a member-update event is about.
type description struct {
	name  string
	addrs []string
	tags  map[string]string
	boot  uint64
}

func (d description) equal(other description) bool {
	return d.name == other.name && d.boot == other.boot && slices.Equal(d.addrs, other.addrs) && maps.Equal(d.tags, other.tags)
}

func (m *member) describe() description {
	if m.profile == nil || m.isMute() {
		return description{name: m.mute.Name, addrs: m.mute.Host.Addrs()}
	}
	return description{m.profile.Name, m.profile.Addrs, m.profile.Tags, m.profile.Stamp.Boot}
}

func (l *List) view(m *member) Member {
	return Member{
		ID: m.id, Incarnation: m.incarnation(), Name: m.shown.name, Addrs: m.shown.addrs, Tags: m.shown.tags,
		Cause: m.cause, Since: m.since, Mute: m.isMute(), Boot: m.shown.boot,
	}
}

func (m *member) isShown() bool { return m.listed && !m.isRetired() }

// Members returns the list, this node included, by name and then by ID.
func (l *List) Members() []Member {
	list := make([]Member, 0, l.members.Len())
	for _, m := range l.members.Values() {
		if m.isShown() {
			list = append(list, l.view(m))
		}
	}
	slices.SortFunc(list, func(a, b Member) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	return list
}

// Complete reports that the far end of every known link is listed with records of its
// own. It is false behind a mute member, in a full list, and while records are on their way.
func (l *List) Complete() bool { return l.complete }

// Member returns the listed member with this ID.
func (l *List) Member(id protocol.ID) (Member, bool) {
	m, known := l.members.Get(record.KeyOf(id))
	if !known || !m.isShown() {
		return Member{}, false
	}
	return l.view(m), true
}

// Named returns the listed members whose peer ID, or else whose name, is query.
func (l *List) Named(query string) (found []Member) {
	if m, listed := l.Member(protocol.ID(query)); listed {
		return []Member{m}
	}
	for _, m := range l.members.Values() {
		if m.shown.name == query && m.isShown() {
			found = append(found, l.view(m))
		}
	}
	return found
}

// Gone reports that a peer ID or name fits some members, that none of them is alive, and
// that no path leads to any. One that a verdict has failed may have a path before it is
// listed as alive again.
func (l *List) Gone(query string) bool {
	found := l.Named(query)
	return len(found) > 0 && !slices.ContainsFunc(found, func(m Member) bool { return m.Cause == 0 || l.Route(m.ID) != nil })
}

// Lowest returns the lowest ID of a live member, and whether all listed members are alive.
func (l *List) Lowest() (lowest protocol.ID, allAlive bool) {
	lowest, allAlive = l.self.id, true
	for _, m := range l.members.Values() {
		if m.isAlive() {
			lowest = min(lowest, m.id)
		} else if m.isShown() {
			allAlive = false
		}
	}
	return lowest, allAlive
}

// Neighbors returns the listed members that a member last said it was linked to.
func (l *List) Neighbors(id protocol.ID) (ids []protocol.ID) {
	m, known := l.members.Get(record.KeyOf(id))
	if !known || m.ties == nil || m.isMute() {
		return nil
	}
	for _, link := range m.ties.Links {
		if far, known := l.members.Get(link.Key); known && far.isShown() {
			ids = append(ids, far.id)
		}
	}
	slices.Sort(ids)
	return ids
}
