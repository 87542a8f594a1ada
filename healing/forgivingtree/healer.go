package forgivingtree

import (
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// Name is the value of --protocol that selects the Forgiving Tree.
const Name = "forgiving-tree"

// Protocol returns the Forgiving Tree.
func Protocol() healing.Protocol {
	return healing.Protocol{Name: Name, New: newHealer, Decode: decode}
}

// healer is one host's part in the spanning tree and in the virtual tree.
type healer struct {
	// A node that returns is inserted like any other, and a lost message shows as a
	// missing receipt, so the calls that report those need no answer.
	healing.Defaults

	env  healing.Env
	self protocol.Host
	healing.Settings

	neighbors neighbors
	// lastEdgeAt is when a base edge last came up.
	lastEdgeAt time.Duration

	tree treeID
	standing
	// estate is tree and standing, as last published.
	estate *message
	// links are the healing links, as last published.
	links []protocol.Host

	treeState
}

// treeState is all that a host forgets with its spanning tree.
type treeState struct {
	position
	will *will
	// moved says that position or will has changed since the deeds were drawn up.
	moved bool

	assigner
	// assignments say what this host is to do when another dies, by that host.
	assignments map[protocol.Host]assignment
	rewiring

	// giveUpAt is when a repair that has made no progress ends the epoch.
	giveUpAt time.Duration
	// ringPeers are neighbours of those that died during the current repair.
	ringPeers []protocol.Host

	ancestry ancestry
	widest   int
	// treeEdges are the peers, live or dead, whose base edges are in the spanning
	// tree, and carried counts this host's other edges in it.
	treeEdges map[protocol.ID]bool
	carried   int
}

func newHealer(env healing.Env, settings healing.Settings) healing.Healer {
	h := &healer{env: env, self: env.Self(), Settings: settings}
	h.tree = treeID{epoch{number: 1}, h.self}
	h.publishEstate()
	return h
}

func (h *healer) Receive(from protocol.Host, received healing.Message) {
	m, ok := received.(*message)
	if !ok || m.tree.epoch != h.tree.epoch {
		return
	}
	defer h.settle()
	if d, ok := m.body.(*deed); ok && d.plants() && (m.tree != h.tree || from != h.treeParent || h.stage == planted) {
		// A new edge showed this host a better parent just as the tree was built.
		h.merge(h.tree.epoch)
	}
	if m.tree != h.tree {
		return
	}
	switch body := m.body.(type) {
	case *deed:
		h.onDeed(from, body)
	case *rewire:
		h.onRewire(from, body)
	case *receipt:
		h.onReceipt(from, body)
	}
	if h.stage == planted {
		h.widest = max(h.widest, m.widest)
	}
}

func (h *healer) Dead(death healing.Death) {
	defer h.settle()
	matters := h.neighbors.remove(death.Host) || slices.Contains(h.links, death.Host)
	if matters && len(h.ringPeers) < maxRingPeers {
		h.ringPeers = append(h.ringPeers, h.ringPeersIn(death.Will)...)
	}
	switch {
	case h.stage == planted:
		h.repair(death.Host)
	case death.Host == h.treeParent:
		h.startEpoch("epoch-unprotected")
	default:
		h.keep(h.ringPeers...)
		h.ringPeers = nil
	}
}

func (h *healer) Tick() {
	if h.stage == planted && !h.isQuiet() && h.env.Now() >= h.giveUpAt {
		h.startEpoch("epoch-timeout")
	}
	h.settle()
}

// settle acts on whatever a call has changed.
func (h *healer) settle() {
	if h.stage != planted {
		h.advance()
	}
	if h.stage == planted {
		h.sendAssignments()
		if h.isQuiet() {
			h.ringPeers = nil
		} else {
			h.env.WakeAt(h.giveUpAt)
		}
	}
	h.publishEstate()
	h.publishLinks()
}

// progress allows for a neighbour that is slower to see a silent death.
func (h *healer) progress() { h.giveUpAt = h.env.Now() + 2*h.Patience }

func (h *healer) send(to protocol.Host, b body) {
	h.env.Send(to, &message{h.tree, h.widest, b})
}

// isQuiet reports that a planted host waits for nothing in the virtual tree.
func (h *healer) isQuiet() bool {
	return !h.moved && h.deedsOut == 0 && len(h.rewiresOut) == 0 && len(h.held) == 0
}

// Settled is true of a host with no neighbours, which cannot be protected yet.
func (h *healer) Settled() bool {
	if h.stage != planted {
		return len(h.neighbors) == 0
	}
	return h.isQuiet() && !slices.ContainsFunc(h.neighbors, func(n neighbor) bool { return !n.base })
}

func (h *healer) Estate() healing.Message { return h.estate }

func (h *healer) Tree() healing.Tree {
	t := healing.Tree{
		Epoch: h.tree.number, Protected: h.stage == planted && h.isQuiet(),
		Depth: int(h.ancestry.depth), Ancestors: make([]healing.Ancestor, len(h.ancestry.ancestors)),
		Widest: h.widest, Carried: h.carried,
	}
	for i, host := range h.ancestry.ancestors {
		t.Ancestors[i] = healing.Ancestor{ID: host.ID(), Incarnation: host.Incarnation()}
	}
	return t
}

// Places shows the helper, if there is one.
func (h *healer) Places() []healing.Place {
	if !h.helper.exists() {
		return []healing.Place{}
	}
	place := healing.Place{Number: helperNumber, State: "clean", Top: h.helper.parent.isZero(), Links: []protocol.ID{}}
	if !h.isQuiet() {
		place.State = "unconfirmed"
	}
	for _, v := range [...]vertex{h.helper.parent, h.helper.left, h.helper.right} {
		if !v.isZero() && v.host != h.self && !slices.Contains(place.Links, v.host.ID()) {
			place.Links = append(place.Links, v.host.ID())
		}
	}
	if !h.helper.parent.isZero() {
		place.Parent = new(seatOf(h.helper.parent))
	}
	for _, child := range [...]vertex{h.helper.left, h.helper.right} {
		if !child.isZero() && child.kind != awaitedKind {
			place.Children = append(place.Children, seatOf(child))
		}
	}
	return []healing.Place{place}
}

// helperNumber is the number of a host's one place.
const helperNumber = 1

func seatOf(v vertex) healing.Seat {
	if v.kind == helperKind {
		return healing.Seat{ID: v.host.ID(), Number: helperNumber}
	}
	return healing.Seat{ID: v.host.ID()}
}
