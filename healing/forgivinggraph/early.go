package forgivinggraph

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// A place sends its tokens up with its echo, which saves the wave its count pass.
//
// The offer is early: a probe that comes later in the same wave may take the kept
// child or bring more children. That probe's own echo then says so, and since the
// initiator waits for every echo, it hears of it and runs the count pass after all.
// An echo says that no count is needed, and not that one is, so a wave that
// includes a node without this feature is always counted.

// An earlyOffer records what the tokens in a place's echo were computed from.
type earlyOffer struct {
	kept     ref
	children int
	open     bool
}

func (p *place) offerBasis() earlyOffer {
	return earlyOffer{kept: p.wave.kept.to, children: len(p.wave.children), open: p.wave.open || p.open}
}

func (h *healer) takesEarlyTokens(host protocol.Host) bool {
	env, ok := h.env.(healing.FeatureEnv)
	return ok && env.Supports(host, protocol.FeatureEchoTokens)
}

// addEarlyTokens completes an echo that p is about to send to a place on host.
func (h *healer) addEarlyTokens(p *place, host protocol.Host, e *echo) {
	w := p.wave
	if w.early != nil && *w.early != p.offerBasis() {
		w.needsCount = true
	}
	if e.skipCount = !w.needsCount && h.takesEarlyTokens(host); e.skipCount && e.result == joined {
		w.early = new(p.offerBasis())
		w.sum(p.ref)
		e.tokens = &tokens{tokens: w.tally.tokens(), open: w.early.open}
	}
}

// awaitsCommit reports that the tokens which the place last sent up still stand.
func (w *wave) awaitsCommit() bool {
	return w.phase == offered || w.early != nil && w.early.kept == w.kept.to && w.early.children == len(w.children)
}

// A place that abandons a wave after offering tokens may have missed its commit,
// and must then open its tree for good. After an early offer that is seldom so:
// most abandoned waves were still marking. So the place asks its old echo parent,
// in the next wave's probe, and opens unless that one abandoned the wave too. The
// parent asks its own in turn, up to the initiator.

// An abandonedOffer is an early offer to parent, which may yet have been committed.
type abandonedOffer struct {
	parent ref
	ballot ballot
}

// maxAbandoned bounds the waves that a place remembers abandoning. One that it
// has forgotten counts as committed.
const maxAbandoned = 8

func (p *place) noteAbandoned(w *wave) {
	if len(p.abandoned) == maxAbandoned {
		p.abandoned = slices.Delete(p.abandoned, 0, 1)
	}
	p.abandoned = append(p.abandoned, w.ballot)
	// No earlier offer is overwritten: w's echo had to wait for that one's answer.
	if w.early != nil {
		p.unresolved = abandonedOffer{w.parent, w.ballot}
	}
}

// resolveOffer acts on the outcome of a probe to r, if that asked about an offer.
func (h *healer) resolveOffer(p *place, r ref, uncommitted bool) {
	if p.unresolved.parent != r {
		return
	}
	p.unresolved = abandonedOffer{}
	if uncommitted {
		h.env.Count("offer-withdrawn")
	} else {
		h.markOpen(p, "open-abandoned")
	}
}
