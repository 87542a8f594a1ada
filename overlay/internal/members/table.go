package members

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/protocol"
)

// A member is one peer ID: its records, and what this node has made of them.
type member struct {
	id  protocol.ID
	key record.Key
	// Each record is nil until one has come.
	profile, ties, retirement *record.Record
	// mute is how a neighbour has described it, if it has ever run without a list.
	mute record.Mute
	// told is the absence that came with its records, if it was not listed yet.
	told record.Absence

	reachability
	listing
}

// listing is what the node has told its user of a member.
type listing struct {
	// listed is false until the node can say whether the member is alive.
	listed bool
	// cause is 0 if it is alive, and since is when that last changed.
	cause record.Cause
	since time.Duration
	// shown is the description that the last event had.
	shown description
	// convicted is the member's latest sign of life when a verdict failed it.
	convicted version
}

// A version is what tells a member's later sign of life from an earlier one.
type version struct {
	incarnation uint64
	ties        record.Stamp
}

func (m *member) version() version {
	v := version{incarnation: m.incarnation()}
	if m.ties != nil {
		v.ties = m.ties.Stamp
	}
	return v
}

// isMute reports that the member's latest incarnation writes no records.
func (m *member) isMute() bool {
	return !m.mute.Host.IsZero() && (m.ties == nil || m.mute.Host.Incarnation() > m.ties.Incarnation)
}

// incarnation returns the latest known, or 0.
func (m *member) incarnation() uint64 {
	if m.ties == nil || m.isMute() {
		return m.mute.Host.Incarnation()
	}
	return m.ties.Incarnation
}

// isDescribed reports that the name, addresses and tags of its latest process are known.
func (m *member) isDescribed() bool {
	return m.isMute() || m.profile != nil && m.ties != nil && m.profile.Stamp.Boot == m.ties.Stamp.Boot
}

func (m *member) isAlive() bool { return m.listed && m.cause == 0 }

func (m *member) isRetired() bool {
	return m.retirement != nil && m.retirement.Incarnation >= m.incarnation() && !m.isAlive()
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
	l.members.Set(key, m)
	return m
}

func (l *List) forget(m *member) {
	l.env.Count("member-forgotten")
	l.members.Delete(m.key)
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
