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
	return m.retirement != nil && m.retirement.Incarnation >= m.incarnation() && !m.isAlive() && !m.reachable
}
