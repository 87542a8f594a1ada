package forgivinggraph

import "slices"

// onCount has p offer its token. That had to wait for marking to end
// everywhere, since any probe until then could take its kept child away.
func (h *healer) onCount(p *place, from ref) {
	w := p.wave
	if w.phase != marked || from != w.parent {
		return
	}
	w.phase = counting
	if !w.retiring {
		w.tally.add(token{height: w.kept.height, spare: p.ref, root: w.kept.to, linked: true}, &w.fate)
	}
	for _, child := range w.children {
		h.send(p.ref, child.ref, w.ballot, &count{})
	}
	h.offer(p)
}

func (h *healer) onTokens(p *place, from ref, body *tokens) {
	w := p.wave
	i := slices.IndexFunc(w.children, func(c *echoChild) bool { return c.ref == from && !c.counted })
	if w.phase != counting || i < 0 {
		return
	}
	child := w.children[i]
	child.counted, child.fates = true, make([]fate, len(body.tokens))
	for j, t := range body.tokens {
		w.tally.add(t, &child.fates[j])
	}
	w.open = w.open || body.open
	h.offer(p)
}

// offer sends the sum up once it is whole. The initiator finishes the tree.
func (h *healer) offer(p *place) {
	w := p.wave
	if slices.ContainsFunc(w.children, func(c *echoChild) bool { return !c.counted }) {
		return
	}
	w.phase = offered
	total, open := w.tally.tokens(), w.open || p.open
	if !w.parent.isZero() {
		h.send(p.ref, w.parent, w.ballot, &tokens{tokens: total, open: open})
		return
	}
	fates, top := finish(total)
	h.onCommit(p, ref{}, &commit{fates: fates, top: top, open: open})
}
