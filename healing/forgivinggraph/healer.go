package forgivinggraph

import (
	"cmp"
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// Name is the value of --protocol that selects the Forgiving Graph.
const Name = "forgiving-graph"

// Protocol returns the Forgiving Graph.
func Protocol() healing.Protocol {
	return healing.Protocol{Name: Name, New: newHealer, Decode: decode}
}

// healer holds all the places of one host.
type healer struct {
	env healing.Env
	healing.Settings

	// places is ordered by number.
	places []*place
	// liveEdges maps this host's end of each live base edge to the far host.
	liveEdges map[uint64]protocol.Host
	// standIns maps the far end of each dead base edge to its place.
	standIns map[protocol.ID]*place

	// round is the highest that this host has seen.
	round uint64
	// lastProbe numbers the probes that this host sends.
	lastProbe uint64
	// held are probes that wait for a verdict.
	held []heldProbe
	// local holds messages between this host's own places.
	local []*message

	// failedChecks doubles the grace of the self-check, until quietPeriod has
	// passed since lastFailedCheck.
	failedChecks    int
	lastFailedCheck time.Duration

	// seeker is the clean open top for which the host is at the rendezvous.
	seeker *place
	// estate is what the host's will says of its places.
	estate *message
}

func newHealer(env healing.Env, settings healing.Settings) healing.Healer {
	return &healer{
		env:       env,
		Settings:  settings,
		liveEdges: map[uint64]protocol.Host{},
		standIns:  map[protocol.ID]*place{},
	}
}

func (h *healer) Receive(from protocol.Host, received healing.Message) {
	defer h.settle()
	m, ok := received.(*message)
	if !ok || m.from.host != from {
		return
	}
	if _, ok := m.body.(*openTop); ok {
		h.onOpenTop(m.from)
	} else if m.to.host == h.env.Self() {
		h.deliver(m)
	}
}

func (h *healer) deliver(m *message) {
	if body, ok := m.body.(*probe); ok {
		h.onProbe(m, body, false)
		return
	}
	p := h.place(m.to.number)
	if p == nil {
		return
	}
	if body, ok := m.body.(*adopt); ok {
		h.onAdopt(p, m, body)
		return
	}
	if p.wave == nil || p.wave.ballot != m.ballot {
		return
	}
	h.resetWatchdog(p)
	switch body := m.body.(type) {
	case *echo:
		h.onEcho(p, m.from, body)
	case *count:
		h.onCount(p, m.from)
	case *tokens:
		h.onTokens(p, m.from, body)
	case *commit:
		h.onCommit(p, m.from, body)
	}
}

func (h *healer) send(from, to ref, b ballot, content body) {
	m := &message{from: from, to: to, ballot: b, body: content}
	if to.host == h.env.Self() {
		h.local = append(h.local, m)
		return
	}
	h.env.Send(to.host, m)
}

func (h *healer) WillChanged(host protocol.Host) {
	for _, p := range h.places {
		for l := range p.role.links {
			if l.to.host == host && h.agrees(p, l) != p.confirmed && h.isConfirmed(p) != p.confirmed {
				h.settle()
				return
			}
		}
	}
}

func (h *healer) Tick() {
	defer h.settle()
	for _, p := range slices.Clone(h.places) {
		if at, ok := h.deadline(p); !ok || at > h.env.Now() {
			continue
		}
		switch {
		case p.wave != nil:
			h.env.Count("watchdog")
		case p.dirty:
			h.env.Count("backup-wave")
		default:
			h.failCheck(p)
		}
		h.startWave(p)
		// This wave may reach the host's other places, which then need none.
		h.deliverLocal()
	}
}

// deadline returns when p will start a wave, if nothing happens first.
func (h *healer) deadline(p *place) (at time.Duration, ok bool) {
	switch {
	case p.wave != nil:
		return p.wave.watchdog, true
	case p.dirty:
		return p.backupAt, true
	case !p.confirmed:
		return p.unconfirmedSince + h.grace(), true
	}
	return 0, false
}

// settle ends every call from the node: it applies the level-triggered rules.
func (h *healer) settle() {
	h.deliverLocal()
	h.selfCheck()
	h.seek()
	h.updateEstate()
	for _, p := range h.places {
		if at, ok := h.deadline(p); ok {
			h.env.WakeAt(at)
		}
	}
}

func (h *healer) deliverLocal() {
	for i := 0; i < len(h.local); i++ {
		h.deliver(h.local[i])
	}
	h.local = nil
}

func (h *healer) Links() []protocol.Host {
	hosts := make([]protocol.Host, 0, 3*len(h.places))
	for _, p := range h.places {
		for l := range p.role.links {
			if l.to.host != h.env.Self() && !h.env.IsDead(l.to.host) {
				hosts = append(hosts, l.to.host)
			}
		}
	}
	return hosts
}

func (h *healer) Settled() bool {
	return !slices.ContainsFunc(h.places, func(p *place) bool { return !p.isClean() || !p.confirmed })
}

func (h *healer) Places() []healing.Place {
	described := make([]healing.Place, len(h.places))
	for i, p := range h.places {
		described[i] = p.describe()
	}
	for peer, p := range h.standIns {
		if i, found := h.find(p.number); found {
			described[i].StandsFor = append(described[i].StandsFor, peer)
		}
	}
	for i := range described {
		slices.Sort(described[i].StandsFor)
	}
	return described
}

func (h *healer) find(number uint64) (index int, found bool) {
	return slices.BinarySearchFunc(h.places, number, func(p *place, n uint64) int { return cmp.Compare(p.number, n) })
}

func (h *healer) place(number uint64) *place {
	if i, ok := h.find(number); ok {
		return h.places[i]
	}
	return nil
}

func (h *healer) newPlace(number uint64) *place {
	p := &place{ref: ref{h.env.Self(), number}, confirmed: true}
	i, _ := h.find(number)
	h.places = slices.Insert(h.places, i, p)
	return p
}

// jitter returns a random duration below limit.
func (h *healer) jitter(limit time.Duration) time.Duration {
	return time.Duration(h.env.Rand().Int64N(int64(limit)))
}
