package watch

import (
	"maps"
	"slices"
	"time"

	"github.com/healnode/healnode/protocol"
)

const (
	// maxTags is the most tags of one member that the page gets, and maxText the
	// most bytes of a key, a value or a cause.
	maxTags = 64
	maxText = 256
)

// member is an entry of the overlay's member list.
type member struct {
	ID     protocol.ID
	Name   string
	Status memberStatus
	// Cause says how a member that is not alive ended.
	Cause string
	Tags  map[string]string
	// Addrs are multiaddrs that end in /p2p/ID.
	Addrs []string
}

type memberStatus string

const (
	memberAlive  memberStatus = "alive"
	memberLeft   memberStatus = "left"
	memberFailed memberStatus = "failed"
)

// listing is what the member list says of a node, as the page gets it.
type listing struct {
	Status memberStatus      `json:"status"`
	Cause  string            `json:"cause,omitempty"`
	Tags   map[string]string `json:"tags,omitempty"`
	// since is when the view was first told of this status.
	since time.Time
}

// setMembers replaces the member list. Any goroutine may call it, as often as it
// likes, and may reuse members afterwards.
//
// A member that is alive is added to the picture and dialled. If that fails it is
// shown as out of the view's reach, not as dead. One that ended before the view
// heard of it is left out, since it has no edge to draw.
func (b *board) setMembers(members []member, now time.Time) {
	b.with(func(p *picture) {
		listed := map[*node]bool{}
		for _, m := range members {
			n := p.byID[m.ID]
			if n == nil && m.Status == memberAlive {
				n = p.know(m.ID, m.Name)
			}
			if n == nil {
				continue
			}
			vouched := n.listedAlive()
			listed[n], p.changed = true, n.list(m, now) || p.changed
			// For a node that gives no news itself, this is how it joins or dies.
			if !n.answers() && n.listedAlive() != vouched {
				b.stir(now)
			}
		}
		for _, n := range p.nodes {
			if n.listing != nil && !listed[n] {
				n.listing, p.changed = nil, true
			}
		}
	})
}

// list takes in the node's entry, and reports whether the page would see a change.
func (n *node) list(m member, now time.Time) (changed bool) {
	was, is := n.listing, &listing{Status: m.Status, Cause: clip(m.Cause, maxText), Tags: map[string]string{}, since: now}
	for _, key := range slices.Sorted(maps.Keys(m.Tags))[:min(len(m.Tags), maxTags)] {
		is.Tags[clip(key, maxText)] = clip(m.Tags[key], maxText)
	}
	same := was != nil && was.Status == is.Status
	if same {
		is.since = was.since
	}
	// To wake the follower with every list would undo its back-off.
	if m.Status == memberAlive && len(m.Addrs) > 0 && (!same || len(n.addrs) == 0) {
		n.sighted(slices.Clone(m.Addrs))
	}
	n.listing = is
	return !same || was.Cause != is.Cause || !maps.Equal(was.Tags, is.Tags)
}

// listedAlive reports that the member list vouches for the node. A list lags
// behind the neighbours, so a later verdict overrules it.
func (n *node) listedAlive() bool {
	return n.listing != nil && n.listing.Status == memberAlive && n.accused.Before(n.listing.since)
}

func clip(text string, limit int) string { return text[:min(len(text), limit)] }
