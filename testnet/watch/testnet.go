package watch

import (
	"context"
	"slices"
	"time"

	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
)

// recordInterval is the time between two reads of a testnet's record.
const recordInterval = 500 * time.Millisecond

// readTestnet adds what only a local testnet knows: which processes run, and
// the whole base graph, however late the view was started.
func readTestnet(ctx context.Context, net *local.Testnet, b *board) {
	for ok := true; ok; ok = sleep(ctx, recordInterval, nil) {
		members, err := net.Nodes()
		if err != nil {
			b.complain(err)
			continue
		}
		recorded := false
		b.with(func(p *picture) {
			p.enrol(members)
			recorded = p.recorded
		})
		// This asks every daemon, so it is done only when the members have changed.
		if !recorded {
			if s, err := net.Survey(ctx); err == nil && len(s.Nodes)+len(s.Silent)+len(s.Dead) == len(members) {
				b.with(func(p *picture) { p.adopt(s) })
			}
		}
	}
}

func (p *picture) enrol(members []local.Node) {
	isNew := func(m local.Node) bool { return p.byID[m.Peer] == nil }
	if !slices.ContainsFunc(members, func(m local.Node) bool { return !isNew(m) }) {
		p.clear() // the directory holds another testnet now
	}
	for _, m := range members {
		n := p.know(m.Peer, m.Name)
		if n == nil || n.process == m.State {
			continue
		}
		p.recorded = p.recorded && n.process != ""
		n.process, p.changed = m.State, true
		if m.Label != m.ID {
			n.label = m.Label
		}
		if m.State == local.Running {
			n.sighted([]string{m.Addr})
		}
	}
}

func (p *picture) adopt(s survey.Survey) {
	strange := func(e edge) bool { return p.byID[e[0]] == nil || p.byID[e[1]] == nil }
	if !s.BaseKnown || slices.ContainsFunc(s.Base, strange) {
		return
	}
	p.base = nil
	for _, e := range s.Base {
		p.base = append(p.base, edgeOf(e[0], e[1]))
	}
	p.recorded, p.changed = true, true
	p.disturbed, p.overlapped = p.disturbed || s.Disturbed, p.overlapped || s.Overlapped
}
