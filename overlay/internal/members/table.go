package members

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/protocol"
)

// A table finds members by key, which a review does for every link, and walks them in
// the order in which they came, which does not depend on chance.
type table struct {
	byKey map[record.Key]*member
	all   []*member
}

func (t *table) Get(key record.Key) (*member, bool) {
	m, known := t.byKey[key]
	return m, known
}

func (t *table) Len() int          { return len(t.all) }
func (t *table) Values() []*member { return t.all }

func (t *table) Add(m *member) {
	if t.byKey == nil {
		t.byKey = map[record.Key]*member{}
	}
	t.byKey[m.key], t.all = m, append(t.all, m)
}

// Remove leaves alone a slice that Values has returned.
func (t *table) Remove(m *member) {
	delete(t.byKey, m.key)
	t.all = slices.DeleteFunc(slices.Clone(t.all), func(other *member) bool { return other == m })
}

// admit returns the member with this ID, which it adds if need be. A full list makes
// room by forgetting whoever has been gone longest. It returns nil if all are alive, or
// if another ID has the same key.
func (l *List) admit(id protocol.ID, key record.Key) *member {
	if m, known := l.members.Get(key); known {
		if m.id != id {
			return nil
		}
		return m
	}
	if l.members.Len() >= record.MaxMembers {
		var oldest *member
		for _, m := range l.members.Values() {
			if m.cause != 0 && m != l.self && (oldest == nil || m.since < oldest.since) {
				oldest = m
			}
		}
		if oldest == nil {
			l.env.Count("members-full")
			return nil
		}
		l.forget(oldest)
	}
	m := &member{id: id, key: key, reachability: reachability{changedAt: l.clock.Now()}}
	l.members.Add(m)
	return m
}

func (l *List) forget(m *member) {
	l.env.Count("member-forgotten")
	if m.retirement != nil {
		l.retirements--
	}
	l.members.Remove(m)
	l.replica.Forget(m.key)
	l.routed = false
}

// hold makes a record the member's latest of its kind.
func (l *List) hold(m *member, c record.Copy) {
	l.stale = true
	if !m.listed {
		m.told = c.Absence
	}
	switch c.Kind {
	case record.Profile:
		m.profile = c.Record
	case record.Ties:
		m.ties = c.Record
		for _, mute := range c.Mute {
			l.noteMute(mute)
		}
	case record.Retirement:
		if m.retirement == nil {
			l.retirements++
		}
		// It is kept for a whole --forget-after, for the nodes that are down now.
		if m.retirement = c.Record; m.cause != 0 && m.isRetired() {
			m.since = max(m.since, l.now()-c.Age)
		}
	}
}

func (l *List) noteMute(mute record.Mute) {
	id := mute.Host.ID()
	if m := l.admit(id, record.KeyOf(id)); m != nil && m != l.self && mute.Host.Incarnation() >= m.mute.Host.Incarnation() {
		m.mute = mute
	}
}
