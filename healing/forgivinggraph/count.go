package forgivinggraph

import (
	"cmp"
	"slices"
)

// onCount has p offer its token, in place of any early offer. Marking has ended
// everywhere, so no probe can take its kept child away any more.
func (h *healer) onCount(p *place, from ref) {
	w := p.wave
	if w.phase != marked || from != w.parent {
		return
	}
	w.phase, w.early, w.tally = counting, nil, tally{}
	for _, child := range w.children {
		child.counted = false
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
	w.take(w.children[i], body)
	h.offer(p)
}

// take notes the tokens of an echo child.
func (w *wave) take(child *echoChild, body *tokens) {
	child.counted, child.tokens, child.fates = true, body.tokens, make([]fate, len(body.tokens))
	w.open = w.open || body.open
}

// offer sends the sum up once it is whole. The initiator finishes the tree.
func (h *healer) offer(p *place) {
	w := p.wave
	if slices.ContainsFunc(w.children, func(c *echoChild) bool { return !c.counted }) {
		return
	}
	w.phase = offered
	w.sum(p.ref)
	total, open := w.tally.tokens(), w.open || p.open
	if !w.parent.isZero() {
		h.send(p.ref, w.parent, w.ballot, &tokens{tokens: total, open: open})
		return
	}
	fates, top := finish(total)
	h.onCommit(p, ref{}, &commit{fates: fates, top: top, open: open})
}

// sum adds the tokens of the first child probed, then the place's own, then the
// rest. Any order makes a sound tree. If all tokens are single places, as after a
// first death, this one makes every link of the echo tree a link of the new tree.
func (w *wave) sum(own ref) {
	slices.SortFunc(w.children, func(a, b *echoChild) int { return cmp.Compare(a.probe, b.probe) })
	add := func(children []*echoChild) {
		for _, child := range children {
			for i, t := range child.tokens {
				w.tally.add(t, &child.fates[i])
			}
		}
	}
	first := min(1, len(w.children))
	add(w.children[:first])
	if !w.retiring {
		w.tally.add(token{height: w.kept.height, spare: own, root: w.kept.to, linked: true}, &w.fate)
	}
	add(w.children[first:])
}
