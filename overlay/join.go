package overlay

import (
	"slices"

	"github.com/healnode/healnode/protocol"
)

// joiner brings a node in through its --join addresses. It reaches one, samples
// the overlay, and offers base edges to those sampled that are members.
type joiner struct {
	// wanted says that the node is not in yet.
	wanted bool
	// picking says that it has base edges to pick. A node that returns has them,
	// and reaches an entry only to be known there.
	picking bool
	pace    backoff
	// failed says that an attempt has failed, and stranded that the last one
	// reached no entry at all.
	failed, stranded bool
	attempt          *joinAttempt
}

type joinAttempt struct {
	// entry is the first --join address to answer.
	entry *peer
	// candidates are yet to be asked. The entry comes last, so that it does not
	// become a hub.
	candidates []protocol.Host
	// waiting counts the dials or inquiries under way.
	waiting int
	picked  int
}

// admits reports whether this node takes a base edge from a node that joins.
// One that is not in itself does not, or the two could make an overlay of their
// own. But someone must be first when nodes join through each other.
func (n *Node) admits(id protocol.ID) bool {
	j := &n.joiner
	return !j.wanted || !j.picking || j.stranded || j.failed && n.cfg.ID < id
}

func (n *Node) tickJoin() {
	j := &n.joiner
	if j.attempt != nil && j.attempt.entry != nil {
		j.attempt.entry.used = n.now // the sample goes through it
	}
	if !j.wanted || j.attempt != nil || n.sampling || !n.due(j.pace.next) {
		return
	}
	a := &joinAttempt{waiting: len(n.cfg.Join)}
	j.attempt = a
	for _, target := range n.cfg.Join {
		n.reach(target, func(p *peer, _ DialFailed) { n.onEntry(a, p) })
	}
}

func (n *Node) onEntry(a *joinAttempt, p *peer) {
	if a.entry != nil {
		return
	}
	a.waiting--
	switch {
	case p != nil && n.joiner.picking:
		a.entry, a.waiting, n.sampling = p, 0, true
		n.do(Sample{Count: min(2*n.cfg.Degree, maxFound)})
	case p != nil:
		a.entry = p
		n.endJoin(true)
	case a.waiting == 0:
		n.endJoin(false)
	}
}

func (n *Node) onSampled(hosts []protocol.Host) {
	n.sampling = false
	a := n.joiner.attempt
	if a == nil || a.entry == nil || n.departure != nil {
		n.wakeAt(n.now)
		return
	}
	for _, host := range hosts[:min(len(hosts), maxFound)] {
		if host.ID() != n.cfg.ID {
			a.candidates = append(a.candidates, host)
		}
	}
	if !slices.ContainsFunc(a.candidates, func(h protocol.Host) bool { return h.ID() == a.entry.id }) {
		a.candidates = append(a.candidates, a.entry.host)
	}
	n.pick(a)
}

// pick keeps one inquiry going for each base edge that is still wanted.
func (n *Node) pick(a *joinAttempt) {
	for len(a.candidates) > 0 && a.picked+a.waiting < n.cfg.Degree {
		candidate := a.candidates[0]
		a.candidates = a.candidates[1:]
		a.waiting++
		n.inquire(targetOf(candidate), func(p *peer, r *report) {
			a.waiting--
			if p != nil && r.member {
				a.picked++
				n.offerEdge(p)
			}
			n.pick(a)
		})
	}
	if a.waiting == 0 && n.joiner.attempt == a {
		n.endJoin(a.picked > 0)
	}
}

func (n *Node) endJoin(in bool) {
	j := &n.joiner
	j.wanted, j.failed, j.stranded, j.attempt = !in, !in, j.attempt.entry == nil, nil
	if !in {
		n.redial(&j.pace)
	}
}

// isBusy reports that joining is under way, and not just waiting for an entry.
func (j *joiner) isBusy() bool {
	return j.wanted && (!j.stranded || j.attempt != nil && j.attempt.entry != nil)
}
