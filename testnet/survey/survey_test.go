package survey

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// node makes a settled status. A link is a name, with "~" before it if it is a
// healing link, and "+" if it is a dead base edge.
func node(name string, links ...string) overlay.Status {
	status := overlay.Status{ID: id(name), Name: name, Protocol: "forgiving-graph", Settled: true, MaxTrees: 8}
	for _, link := range links {
		peer, kind := strings.TrimLeft(link, "~+"), overlay.Base
		switch link[0] {
		case '+':
			status.DeadEdges = append(status.DeadEdges, overlay.DeadEdge{ID: id(peer), Name: peer})
			status.Places = append(status.Places, healing.Place{})
			continue
		case '~':
			kind = overlay.Healing
		}
		status.Links = append(status.Links, overlay.LinkStatus{ID: id(peer), Name: peer, Kinds: []overlay.Kind{kind}, State: overlay.Up})
	}
	return status
}

func id(name string) protocol.ID { return protocol.ID("id-" + name) }

func of(nodes ...overlay.Status) Survey { return FromStatuses(nodes) }

// healedPath is a-b-c-d after the death of b.
func healedPath() Survey {
	return of(node("a", "+b", "~c"), node("c", "~a", "+b", "d"), node("d", "c"))
}

func TestPending(t *testing.T) {
	busy := node("a")
	busy.Settled = false
	mourning := Survey{Nodes: []overlay.Status{node("a", "b")}, Dead: []Peer{{id("b"), "b"}}}
	for want, s := range map[string]Survey{
		"":                                       healedPath(),
		"b does not answer":                      of(node("a", "b")),
		"a has a repair or its set-up under way": of(busy),
		"a still links to b, which is dead":      mourning,
		"a links to b, which does not link back": of(node("a", "~b"), node("b")),
		"the base edge between a and b is not established": of(node("a", "+b"), node("b", "+a")),
	} {
		if got := s.Pending(); got != want {
			t.Errorf("Pending() = %q, want %q", got, want)
		}
	}
}

func TestAnOverlayCanSettleWrong(t *testing.T) {
	s := of(node("a", "+b"), node("c", "+b"))
	s.BaseKnown = true
	if pending := s.Pending(); pending != "" {
		t.Errorf("pending: %s", pending)
	}
	if v := s.Judge().Violations; len(v) != 1 || v[0].Detail != "c cannot reach a" {
		t.Errorf("violations = %v, want that c cannot reach a", v)
	}
}

func TestJudgeSaysWhatACrawlCannotShow(t *testing.T) {
	report := healedPath().Judge()
	var unjudged []string
	for _, v := range report.Unjudged {
		unjudged = append(unjudged, v.Promise)
	}
	if len(report.Violations) > 0 || !slices.Equal(unjudged, []string{"stretch", "connectivity"}) {
		t.Errorf("violations %v, unjudged %v", report.Violations, unjudged)
	}
}

// replay reads each survey in turn, and the last for ever.
func replay(reads *int, surveys ...Survey) Source {
	return func(context.Context) (Survey, error) {
		*reads++
		return surveys[min(*reads, len(surveys))-1], nil
	}
}

func TestSettleNeedsTwoReadsThatAgree(t *testing.T) {
	var reads int
	s, err := Settle(t.Context(), replay(&reads, of(node("a", "b")), of(node("a")), healedPath()), time.Minute)
	if err != nil || reads != 4 || len(s.Nodes) != 3 {
		t.Errorf("got %d nodes after %d reads, error %v; want 3 after 4", len(s.Nodes), reads, err)
	}
}

func TestSettleWithoutPatience(t *testing.T) {
	if _, err := Settle(t.Context(), replay(new(int), healedPath()), 0); err != nil {
		t.Errorf("a settled overlay: %v", err)
	}
	s, err := Settle(t.Context(), replay(new(int), of(node("a", "b"))), 0)
	var unsettled *UnsettledError
	if !errors.As(err, &unsettled) || unsettled.Pending != "b does not answer" || len(s.Nodes) != 1 {
		t.Errorf("got %d nodes and error %v, want the last survey and its reason", len(s.Nodes), err)
	}
}

func TestAwaitPromises(t *testing.T) {
	split := of(node("a", "+b"), node("c", "+b"))
	s, err := AwaitPromises(t.Context(), replay(new(int), split, split, healedPath()), split, time.Minute)
	if err != nil || len(s.Nodes) != 3 {
		t.Errorf("an overlay that mends: %d nodes, error %v", len(s.Nodes), err)
	}
	s, err = AwaitPromises(t.Context(), replay(new(int), of(node("a", "b"))), split, time.Millisecond)
	if err != nil || len(s.Nodes) != 2 {
		t.Errorf("one that does not: %d nodes, error %v; want the last that had settled", len(s.Nodes), err)
	}
}

func TestNamesAreDistinct(t *testing.T) {
	s := of(
		overlay.Status{ID: "1", Name: "db"}, overlay.Status{ID: "2", Name: "db"}, overlay.Status{ID: "3"},
		overlay.Status{ID: "4", Name: "web"}, overlay.Status{ID: "5", Name: "db@1"},
	)
	want := map[protocol.ID]string{"1": "db@1", "2": "db@2", "3": "@3", "4": "web", "5": "db@1@5"}
	if diff := cmp.Diff(want, s.Names()); diff != "" {
		t.Error(diff)
	}
}

func TestDiffLeavesOutTheLinksOfTheDead(t *testing.T) {
	before := of(node("a", "b", "~d"), node("b", "a", "c"), node("c", "b", "d"), node("d", "c", "~a"))
	added, dropped := Diff(before, healedPath())
	if len(added) != 1 || added[0].Ends != [2]protocol.ID{id("a"), id("c")} {
		t.Errorf("added %v, want a-c", added)
	}
	if len(dropped) != 1 || dropped[0].Ends != [2]protocol.ID{id("a"), id("d")} {
		t.Errorf("dropped %v, want a-d", dropped)
	}
}

func TestGraphSortsLinksAndKeepsTheirKinds(t *testing.T) {
	g := of(node("a", "~c", "b"), node("b", "a"), node("c", "~a")).Graph()
	if len(g.DeadEdges) > 0 || g.Links[0].Ends[1] != id("b") || !g.Links[0].Is(overlay.Base) {
		t.Errorf("got %+v, want the base link to b first and no dead edge", g)
	}
}

func TestGraphJoinsTheTwoEndsOfALink(t *testing.T) {
	a, b := node("a", "b", "+gone"), node("b", "~a", "mute")
	b.Links[0].State = overlay.Broken
	want := Graph{
		Nodes: []Node{{id("a"), "a", Live, 1}, {id("b"), "b", Live, 0}, {id("mute"), "mute", Silent, 0}, {id("gone"), "gone", Dead, 0}},
		Links: []Link{
			{[2]protocol.ID{id("a"), id("b")}, []overlay.Kind{overlay.Base, overlay.Healing}, overlay.Broken},
			{[2]protocol.ID{id("b"), id("mute")}, []overlay.Kind{overlay.Base}, overlay.Up},
		},
		DeadEdges: [][2]protocol.ID{{id("a"), id("gone")}},
	}
	if diff := cmp.Diff(want, of(b, a).Graph()); diff != "" {
		t.Error(diff)
	}
}
