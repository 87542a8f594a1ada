package search

import (
	"fmt"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/link"
	"github.com/healnode/healnode/overlay/internal/traffic/timer"
	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
	"github.com/healnode/healnode/protocol"
)

// A node only searches.
type node struct {
	*traffictest.Node
	*Searcher
	repairing bool
	mourned   string
	results   []frame.Found
}

func (n *node) Mourns(query string) bool    { return query == n.mourned }
func (n *node) Repairing() bool             { return n.repairing }
func (n *node) LinkUp(id protocol.ID)       { n.links.Add(id) }
func (n *node) Announce(*link.Link)         {}
func (n *node) Pending(*link.Link) bool     { return false }
func (n *node) Fill(*link.Link, *link.Room) {}

func (n *node) Receive(from protocol.ID, f *frame.Frame) {
	l, _ := n.links.Get(from)
	n.Searcher.Receive(l, f)
}

func (n *node) Flush() (time.Duration, bool) {
	n.Tick()
	n.links.Flush(n)
	return n.timer.Wake()
}

const silence = 2 * time.Second

func TestWhatASearchFinds(t *testing.T) {
	// Nodes 0 to 3 stand in a row, and node 0 searches.
	type paths = [][]protocol.ID
	ring := func(_ *traffictest.Network, n []*node) { traffictest.Link(n[0].Node, n[3].Node) }
	for name, c := range map[string]struct {
		query   string
		avoid   protocol.ID
		prepare func(*traffictest.Network, []*node)
		want    frame.Found
	}{
		"itself":              {query: "a", want: frame.Found{Paths: paths{{"0"}}}},
		"a peer ID":           {query: "3", want: frame.Found{Paths: paths{{"0", "1", "2", "3"}}}},
		"a name used twice":   {query: "twin", want: frame.Found{Paths: paths{{"0", "1"}, {"0", "1", "2", "3"}}}},
		"the short way round": {query: "3", prepare: ring, want: frame.Found{Paths: paths{{"0", "3"}}}},
		"no way but one link": {query: "1", avoid: "1"},
		"nobody":              {query: "x", prepare: ring},
		"a dead neighbour": {
			query: "x", prepare: func(_ *traffictest.Network, n []*node) { n[2].mourned = "x" }, want: frame.Found{Mourned: true},
		},
		"during a repair": {
			query: "x", prepare: func(_ *traffictest.Network, n []*node) { n[3].repairing = true }, want: frame.Found{Unsure: true},
		},
		"past a silent node": {
			query: "3", want: frame.Found{Unsure: true},
			prepare: func(w *traffictest.Network, _ []*node) {
				w.Intercept = func(_, to protocol.ID, _ *frame.Frame) bool { return to == "2" }
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			w, nodes := new(traffictest.Network), []*node(nil)
			for _, name := range []string{"a", "twin", "c", "twin"} {
				w.Append(func(env *traffictest.Node) traffictest.Part {
					n, clock := &node{Node: env}, timer.New(env)
					cfg := Config{Self: frame.Origin{ID: n.ID}, Name: name, Silence: silence}
					cfg.OnResult = func(a frame.Found) { n.results = append(n.results, a) }
					n.Searcher, nodes = New(cfg, n, clock, link.NewSet(link.Config{}, env, clock)), append(nodes, n)
					return n
				})
			}
			if c.prepare != nil {
				c.prepare(w, nodes)
			}
			c.want.Ticket = frame.Ticket{Origin: nodes[0].Self, Number: 1}
			nodes[0].Start(frame.Find{Ticket: c.want.Ticket, Query: c.query}, c.avoid)
			w.Run(3 * silence)
			if got := nodes[0].results; fmt.Sprint(got) != fmt.Sprint([]frame.Found{c.want}) {
				t.Errorf("got %v, want %v", got, c.want)
			}
			for _, n := range nodes {
				if n.Size() > 0 {
					t.Errorf("node %s still holds the search", n.ID)
				}
			}
		})
	}
}
