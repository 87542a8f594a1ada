package overlay

import (
	"slices"
	"time"
)

// An inquiry is a question that waits for a peer's report.
type inquiry struct {
	deadline time.Duration
	done     inquiryDone
}

// inquiryDone is told the peer and its report, or nil for both.
type inquiryDone func(*peer, *report)

// inquire asks a node where it stands. Whatever a lookup returns may be stale,
// so no node is picked or bridged to on less than its own word.
func (n *Node) inquire(target Target, done inquiryDone) {
	n.reach(target, func(p *peer, _ DialFailed) {
		if p == nil || len(p.inquiries) >= maxFound {
			done(nil, nil)
			return
		}
		p.inquiries = append(p.inquiries, inquiry{n.now + n.cfg.Timing.Dial, done})
		n.send(p, &question{sender: *n.reportFor(p)})
	})
}

func (n *Node) reportFor(p *peer) *report {
	r := &report{leader: n.label.leader, member: n.admits(p.id), seeking: n.healerSeeks}
	n.standing(r, p)
	return r
}

func (n *Node) onQuestion(p *peer, m *question) {
	n.noteLeader(p, &m.sender)
	if !p.dead {
		n.send(p, n.reportFor(p))
	}
}

func (n *Node) onReport(p *peer, m *report) {
	inquiries := p.inquiries
	p.inquiries = nil
	for _, q := range inquiries {
		q.done(p, m)
	}
	n.noteLeader(p, m)
}

func (n *Node) tickInquiries(p *peer) {
	if slices.ContainsFunc(p.inquiries, func(q inquiry) bool { return n.due(q.deadline) }) {
		n.failInquiries(p)
	}
}

func (n *Node) failInquiries(p *peer) {
	inquiries := p.inquiries
	p.inquiries = nil
	for _, q := range inquiries {
		q.done(nil, nil)
	}
}
