package dash

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// Protocol returns DASH, which keeps every degree increase within 2 log₂ n for
// as long as nodes die one at a time.
func Protocol() healing.Protocol { return protocolOf("dash", dashRule) }

// Surrogate returns SDASH, which lets one neighbour take all the new links where
// that leaves it no worse off than another. It promises connectivity only.
func Surrogate() healing.Protocol { return protocolOf("sdash", surrogateRule) }

func protocolOf(name string, r rule) healing.Protocol {
	return healing.Protocol{Name: name, Decode: decode, New: func(env healing.Env, settings healing.Settings) healing.Healer {
		// Drawn for each incarnation: the last one's ID may live on as that of a
		// tree to which this one has no link.
		initial := env.Rand().Uint64()
		return &healer{
			env: env, Settings: settings, rule: r,
			initial: initial, estate: &estate{component{id: initial}}, edges: map[protocol.ID]protocol.Host{},
		}
	}}
}

type healer struct {
	// DASH has no places, and does not use the rendezvous.
	healing.Defaults

	env healing.Env
	healing.Settings
	rule rule

	initial uint64
	// estate holds the component ID.
	estate *estate
	// links are the healing links. Only a death ends one.
	links []protocol.Host
	// edges has the host at the far end of each base edge, or zero if it is dead.
	// forgotten counts the dead ones that the node no longer names.
	edges     map[protocol.ID]protocol.Host
	forgotten int

	// open are the losses that wait for an order, and repaired the latest others.
	open, repaired []*loss
	// held are asks that wait for this node's own verdict.
	held []*heldAsk
	// rounds are the repairs that this node coordinates.
	rounds []*round
	// local holds messages from this node to itself.
	local []healing.Message
}

func (h *healer) Returned(peers []protocol.ID) {
	for _, peer := range peers {
		h.edges[peer] = protocol.Host{}
	}
}

func (h *healer) EdgeUp(e healing.Edge) { h.edges[e.Peer.ID()] = e.Peer }

// EdgeRemoved leaves a healing link to the same peer in place: its tree's ID
// vouches for that path.
func (h *healer) EdgeRemoved(e healing.Edge) { delete(h.edges, e.Peer.ID()) }

func (h *healer) EdgeForgotten(peer protocol.ID) {
	delete(h.edges, peer)
	h.forgotten++
}

// delta is the node's degree less its degree in G′.
func (h *healer) delta() int {
	delta := -h.forgotten
	for _, far := range h.edges {
		if far.IsZero() {
			delta--
		}
	}
	for _, far := range h.links {
		if h.edges[far.ID()] != far {
			delta++
		}
	}
	return delta
}

func (h *healer) Dead(d healing.Death) {
	defer h.settle()
	if d.Edge != 0 {
		h.edges[d.Host.ID()] = protocol.Host{}
	}
	tied := slices.Contains(h.links, d.Host)
	if tied {
		h.links = without(h.links, d.Host)
		h.env.Changed()
	}
	if tied || d.Edge != 0 {
		h.recordLoss(d, tied)
	}
	h.checked(d.Host)
	h.stopWaitingFor(d.Host)
}

func (h *healer) Alive(host protocol.Host) {
	h.checked(host)
	h.settle()
}

func (h *healer) Unreachable(host protocol.Host) {
	h.stopWaitingFor(host)
	h.settle()
}

// WillChanged takes up a healing link whose order reached only the far end, and
// floods the component ID.
func (h *healer) WillChanged(host protocol.Host) {
	will, self := h.env.WillOf(host), h.env.Self()
	if will == nil {
		return
	}
	if i, found := will.Find(self.ID()); !found || will.Neighbors[i].Host != self || !will.Neighbors[i].Healing {
		return
	}
	h.link(host)
	if theirs, ok := will.Estate.(*estate); ok {
		h.join(theirs.component)
	}
}

func (h *healer) link(host protocol.Host) {
	if host != h.env.Self() && !slices.Contains(h.links, host) && !h.env.IsDead(host) && len(h.links) < protocol.MaxLinks {
		h.links = append(h.links, host)
		h.env.Changed()
	}
}

func (h *healer) join(c component) {
	if c.compare(h.estate.component) < 0 {
		h.estate = &estate{c}
		h.env.Count("id-changed")
		h.env.Changed()
	}
}

func (h *healer) Receive(from protocol.Host, m healing.Message) {
	h.deliver(from, m)
	h.settle()
}

func (h *healer) deliver(from protocol.Host, m healing.Message) {
	switch m := m.(type) {
	case *ask:
		h.onAsk(from, m)
	case *answer:
		h.onAnswer(from, m)
	case *order:
		h.onOrder(m)
	}
}

func (h *healer) send(to protocol.Host, m healing.Message) {
	if to == h.env.Self() {
		h.local = append(h.local, m)
	} else {
		h.env.Send(to, m)
	}
}

func (h *healer) Tick() { h.settle() }

// settle ends every call that can move a repair on. It takes each step that has
// become possible or due, and asks to be woken for the rest.
func (h *healer) settle() {
	for {
		h.answerHeld()
		h.startRounds()
		if len(h.local) == 0 { // a round must not give up on this node's own answer
			h.finishRounds()
		}
		local := h.local
		if h.local = nil; len(local) == 0 {
			return
		}
		for _, m := range local {
			h.deliver(h.env.Self(), m)
		}
	}
}

func (h *healer) Links() []protocol.Host  { return h.links }
func (h *healer) Estate() healing.Message { return h.estate }
func (h *healer) Settled() bool           { return len(h.open) == 0 && len(h.rounds) == 0 }

func without[T comparable](list []T, item T) []T {
	return slices.DeleteFunc(list, func(other T) bool { return other == item })
}
