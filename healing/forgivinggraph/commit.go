package forgivinggraph

import "slices"

func (h *healer) onCommit(p *place, from ref, body *commit) {
	w := p.wave
	if !w.awaitsCommit() || from != w.parent || len(body.fates) != w.tally.size() {
		return
	}
	w.tally.unfold(body.fates)
	for _, child := range w.children {
		h.send(p.ref, child.ref, w.ballot, &commit{fates: child.fates, top: body.top, open: body.open})
	}
	if !w.kept.to.isZero() && w.fate.rootParent != p.ref {
		h.send(p.ref, w.kept.to, w.ballot, &adopt{parent: w.fate.rootParent})
	}

	p.wave, p.role, p.open = nil, w.fate.spare, p.open || body.open
	p.abandoned = nil
	for l := range p.role.links {
		l.ballot = w.ballot
		if l.to == w.kept.to {
			l.ballot = w.kept.ballot // the link stands as it was, and the child need not hear
		}
	}
	if p.dirty {
		// What made it dirty came too late for this wave.
		h.env.Count("dirty-after-commit")
		p.backupAt = h.env.Now() + h.jitter(h.Backup)
	}
	if w.retiring {
		h.retire(p, body.top)
	} else {
		h.relinked(p)
	}
	if p == h.seeker {
		h.seeker = nil
		h.env.Seek(false)
	}
}

// retire removes a place that the new tree has left out. If it still has leads,
// it stays for one more wave, to bring them to that tree.
func (h *healer) retire(p *place, top ref) {
	if p.dirty {
		p.addContact(&p.leads, top)
		return
	}
	h.env.Count("place-retired")
	h.places = slices.DeleteFunc(h.places, func(other *place) bool { return other == p })
}

func (h *healer) onAdopt(p *place, m *message, body *adopt) {
	if p.role.parent.to == m.from {
		p.role.parent = link{to: body.parent, ballot: m.ballot}
		h.relinked(p)
	}
}

// relinked starts the self-check of a place's new links.
func (h *healer) relinked(p *place) {
	p.confirmed, p.unconfirmedSince = false, h.env.Now()
	for l := range p.role.links {
		if h.env.IsDead(l.to.host) {
			h.markOpen(p, "open-unconfirmed")
			h.markDirty(p)
		}
	}
}
