package forgivinggraph

import (
	"slices"

	"github.com/healnode/healnode/protocol"
)

// markOpen notes that part of p's dead region may be out of sight, as when two
// neighbours die together and no survivor holds both wills. The next wave
// carries that to the top of the tree, and it stays.
func (h *healer) markOpen(p *place, rule string) {
	if !p.open {
		p.open = true
		h.env.Count(rule)
	}
}

// seek keeps the host at the rendezvous while it has the clean top of an open
// tree. If it has two, they need no rendezvous to meet.
func (h *healer) seek() {
	var seeker *place
	for _, p := range h.places {
		switch {
		case !p.open || !p.isTop() || !p.isClean():
		case seeker == nil:
			seeker = p
		default:
			p.addContact(&p.leads, seeker.ref)
			h.markDirty(p)
		}
	}
	if seeker != h.seeker {
		h.seeker = seeker
		h.env.Seek(seeker != nil)
	}
}

// Met offers this host's open top to another host that has one.
func (h *healer) Met(host protocol.Host) {
	if h.seeker != nil {
		h.env.Send(host, &message{from: h.seeker.ref, body: &openTop{}})
	}
}

func (h *healer) onOpenTop(top ref) {
	h.env.Count("open-trees-met")
	if p := h.seeker; p != nil {
		p.addContact(&p.leads, top)
		h.startWave(p)
		return
	}
	// Another offer came first. All that come meanwhile share one further wave.
	if i := slices.IndexFunc(h.places, func(p *place) bool { return p.open }); i >= 0 {
		p := h.places[i]
		p.addContact(&p.leads, top)
		h.markDirty(p)
	}
}
