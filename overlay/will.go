package overlay

import (
	"cmp"
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// willPause is the least time between two versions of a will, for each link.
const willPause = 250 * time.Microsecond

// testament is the node's own will.
type testament struct {
	// will is as last published. Messages share its slice, so it never changes.
	will healing.Will
	// willStale says that it may be out of date, or that a peer lacks it.
	willStale bool
	// nextWill is the earliest time to publish again.
	nextWill time.Duration
	// willAwaited says that a repair may wait for the next version.
	willAwaited bool
	// heldUntil, if set, is when a version that is held back goes out anyway.
	heldUntil time.Duration
}

// publishWill sends each neighbour what it lacks of the will. A hub hears of
// many changes at once and has many to tell, so the pause before the next
// version grows with the degree.
func (n *Node) publishWill() {
	if n.heldUntil != 0 && !n.mayHoldWill() {
		n.willStale = true
	}
	if !n.willStale || n.departure == nil && !n.due(n.nextWill) {
		return
	}

	// Many drafts come to nothing, and those need not leave the stack.
	var scratch [16]healing.Neighbor
	draft, estate := n.draftNeighbors(scratch[:0]), n.healer.Estate()
	delta := diff(&n.will, draft, estate)
	switch news := n.will.Version == 0 || len(delta.set) > 0; {
	case !news && len(delta.removed) == 0 && delta.sameEstate:
		n.heldUntil = 0
	case !news && n.mayHoldWill():
		n.heldUntil = cmp.Or(n.heldUntil, n.now+n.cfg.Timing.Witness/2)
		n.wakeAt(n.heldUntil)
	default:
		n.heldUntil, delta.version = 0, n.will.Version+1
		n.will.Version, n.will.Estate = delta.version, estate
		if len(delta.set)+len(delta.removed) > 0 {
			n.will.Neighbors = append([]healing.Neighbor(nil), draft...)
		}
		n.nextWill = n.now + time.Duration(n.linkCount)*willPause
	}
	n.willStale, n.willAwaited = false, false
	n.sendWill(delta)
}

// mayHoldWill reports that a version with no new link can wait for the end of
// the repair, which spares a third of the wills sent. Should this node die
// meanwhile, its old will tells of a death at the same moment as the other.
func (n *Node) mayHoldWill() bool {
	return !n.willAwaited && n.departure == nil && !n.healer.Settled() && (n.heldUntil == 0 || !n.due(n.heldUntil))
}

func (n *Node) draftNeighbors(scratch []healing.Neighbor) []healing.Neighbor {
	draft := slices.Grow(scratch, n.linkCount)
	for _, p := range n.peers.Values() {
		if p.linked {
			draft = append(draft, healing.Neighbor{
				Host: p.host, Near: p.edge.near, Far: p.edge.far, StandIn: p.edge.standIn,
				Healing: p.healing, Bridge: p.bridge,
			})
		}
	}
	return draft
}

// sendWill sends the delta to those that hold its base, and else the whole.
func (n *Node) sendWill(delta *willUpdate) {
	var whole *willUpdate
	for _, p := range n.peers.Values() {
		// A peer that is no longer linked must still learn that it is not listed.
		if (p.linked || p.listed) && p.sent != n.will.Version && p.reachable() {
			if p.sent != 0 && p.sent == delta.base {
				n.send(p, delta)
			} else {
				if whole == nil {
					whole = n.wholeWill()
				}
				n.send(p, whole)
			}
			p.sent = n.will.Version
		}
		if n.heldUntil == 0 {
			p.listed = p.linked
		}
	}
}

func (n *Node) wholeWill() *willUpdate {
	return &willUpdate{version: n.will.Version, set: n.will.Neighbors, estate: n.will.Estate}
}

// resendWill has p sent the whole will, if it has any use for it.
func (n *Node) resendWill(p *peer) {
	p.sent, n.willStale = 0, n.willStale || p.linked || p.listed
}

// diff returns what gives old these neighbours and this estate.
func diff(old *healing.Will, neighbors []healing.Neighbor, estate healing.Message) *willUpdate {
	delta := &willUpdate{base: old.Version, sameEstate: estate == old.Estate}
	if !delta.sameEstate {
		delta.estate = estate
	}
	before := old.Neighbors
	for _, entry := range neighbors {
		if len(before) > 0 && before[0] == entry {
			before = before[1:]
			continue
		}
		for len(before) > 0 && before[0].Host.ID() < entry.Host.ID() {
			delta.removed, before = append(delta.removed, before[0].Host.ID()), before[1:]
		}
		if len(before) == 0 || before[0] != entry {
			delta.set = append(delta.set, entry)
		}
		if len(before) > 0 && before[0].Host.ID() == entry.Host.ID() {
			before = before[1:]
		}
	}
	for _, entry := range before {
		delta.removed = append(delta.removed, entry.Host.ID())
	}
	return delta
}

// patch applies a delta in place, so that it costs what changed and no more.
func patch(will *healing.Will, delta *willUpdate) {
	will.Version = delta.version
	if !delta.sameEstate {
		will.Estate = delta.estate
	}
	for _, id := range delta.removed {
		if i, found := will.Find(id); found {
			will.Neighbors = slices.Delete(will.Neighbors, i, i+1)
		}
	}
	for _, entry := range delta.set {
		if i, found := will.Find(entry.Host.ID()); found {
			will.Neighbors[i] = entry
		} else if len(will.Neighbors) < protocol.MaxLinks {
			will.Neighbors = slices.Insert(will.Neighbors, i, entry)
		}
	}
}

func (m *willUpdate) mentions(id protocol.ID) bool {
	return slices.Contains(m.removed, id) || slices.ContainsFunc(m.set, func(n healing.Neighbor) bool { return n.Host.ID() == id })
}

// knownWill returns p's will, or nil.
func (p *peer) knownWill() *healing.Will {
	if p.will.Version == 0 {
		return nil
	}
	return &p.will
}

func (n *Node) onWill(p *peer, m *willUpdate) {
	switch {
	case m.version <= p.will.Version:
		return
	case m.base == 0:
		p.will = healing.Will{Version: m.version, Neighbors: slices.Clone(m.set), Estate: m.estate}
	case m.base == p.will.Version:
		patch(&p.will, m)
	default:
		n.wantWill(p)
		return
	}

	theirs := p.theirs
	if m.base == 0 || !p.linked || m.mentions(n.cfg.ID) {
		theirs = healing.Neighbor{}
		if i, found := p.will.Find(n.cfg.ID); found && p.will.Neighbors[i].Host == n.self && n.hasRoomFor(p) {
			theirs = p.will.Neighbors[i]
		}
	}
	if theirs != p.theirs {
		p.theirs = theirs
		n.followEdge(p)
		n.relink(p)
	}
	n.healer.WillChanged(p.host)
}

func (n *Node) wantWill(p *peer) {
	n.count("will-resync")
	n.send(p, &willWanted{})
}
