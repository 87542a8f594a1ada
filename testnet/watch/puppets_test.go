package watch

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/topology"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t testing.TB, spec string) *topology.Graph {
	g, err := topology.Load(spec, 1)
	must(t, err)
	return g
}

// puppets are nodes that tell a board whatever a test wants, on the test's
// clock. Their names are their IDs.
type puppets struct {
	t        testing.TB
	board    *board
	now      time.Time
	statuses map[string]*overlay.Status
}

func newPuppets(t testing.TB, spec string) *puppets {
	g := load(t, spec)
	p := &puppets{t: t, board: newBoard(onHosts), now: time.Now(), statuses: map[string]*overlay.Status{}}
	for _, n := range g.Nodes {
		p.statuses[n.ID] = &overlay.Status{
			ID: protocol.ID(n.ID), Name: n.ID, Incarnation: 1, Network: "puppets", Protocol: "forgiving-graph", Settled: true, MaxTrees: 8,
			Addrs: []string{}, DeadEdges: []overlay.DeadEdge{}, Places: []healing.Place{},
		}
		p.board.picture.know(protocol.ID(n.ID), n.ID)
	}
	for _, e := range g.Edges {
		p.link(g.Nodes[e[0]].ID, g.Nodes[e[1]].ID, overlay.Base)
	}
	p.tellAll()
	p.pass(calm)
	return p
}

func (p *puppets) node(name string) (n *node) {
	p.board.with(func(pic *picture) { n = pic.byID[protocol.ID(name)] })
	return n
}

func (p *puppets) link(a, b string, kind overlay.Kind) {
	for from, to := range map[string]string{a: b, b: a} {
		s := p.statuses[from]
		s.Links = append(slices.Clone(s.Links), overlay.LinkStatus{
			ID: protocol.ID(to), Name: to, Kinds: []overlay.Kind{kind}, State: overlay.Up, Neighbors: []protocol.ID{},
		})
	}
}

// bury takes a node out of the statuses, and has nobody say so yet.
func (p *puppets) bury(name string) {
	for _, link := range p.statuses[name].Links {
		s := p.statuses[link.Name]
		s.Links = slices.DeleteFunc(slices.Clone(s.Links), func(l overlay.LinkStatus) bool { return l.Name == name })
		if link.Kinds[0] == overlay.Base {
			s.DeadEdges = append(slices.Clone(s.DeadEdges), overlay.DeadEdge{ID: protocol.ID(name), Name: name})
		}
	}
	delete(p.statuses, name)
}

func (p *puppets) crash(name string) {
	p.bury(name)
	p.board.lose(p.node(name), errors.New("gone"), p.now)
}

func (p *puppets) event(ago time.Duration, kind overlay.EventType, peer, cause string) daemon.Event {
	return daemon.Event{Time: p.now.Add(-ago), Event: overlay.Event{Type: kind, Peer: protocol.ID(peer), Cause: cause}}
}

func (p *puppets) tell(name string, news daemon.News) {
	news.Status, news.Changed = *p.statuses[name], true
	p.board.hear(p.node(name), news, p.now)
}

func (p *puppets) tellAll() {
	for name := range p.statuses {
		p.tell(name, daemon.News{})
	}
}

// pass lets time pass, and returns what a page would then have.
func (p *puppets) pass(d time.Duration) (latest line) {
	p.now = p.now.Add(d)
	p.board.advance(p.now)
	lines, _ := p.board.bulletin.read()
	for _, text := range lines {
		must(p.t, json.Unmarshal(text, &latest))
	}
	return latest
}

func (p *puppets) serve(options Options) *server {
	ctx, stop := context.WithCancel(context.Background())
	options.Listen, options.Logger = "127.0.0.1:0", slog.New(slog.DiscardHandler)
	s, err := listen(ctx, p.board, options)
	must(p.t, err)
	go s.serve()
	p.t.Cleanup(func() {
		stop()
		must(p.t, s.close())
	})
	return s
}
