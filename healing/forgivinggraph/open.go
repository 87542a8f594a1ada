package forgivinggraph

import "github.com/healnode/healnode/protocol"

// openUp notes that part of p's dead region may be out of sight, as when two
// neighbours die together and no survivor holds both wills. The next wave
// carries that to the top of the tree, and it stays.
func (h *healer) openUp(p *place, rule string) {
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
			h.soil(p)
		}
	}
	if seeker != h.seeker {
		h.seeker = seeker
		h.env.Seek(seeker != nil)
	}
}

// Met offers this host's open top. A record at the rendezvous may be stale, so
// it is the host found there that decides whether it has one to match.
func (h *healer) Met(host protocol.Host) {
	if h.seeker != nil {
		h.env.Send(host, &message{from: h.seeker.ref, body: &openTop{}})
	}
}

func (h *healer) onOpenTop(top ref) {
	if p := h.seeker; p != nil {
		h.env.Count("open-trees-met")
		p.addContact(&p.leads, top)
		h.startWave(p)
	}
}
