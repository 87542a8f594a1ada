package watch

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/survey"
)

const ms = time.Millisecond

func want[T any](t *testing.T, what string, got, wanted T) {
	t.Helper()
	if diff := cmp.Diff(wanted, got, cmpopts.IgnoreUnexported(step{}, listing{}), cmpopts.IgnoreFields(summary{}, "Time", "Trees", "Figures")); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestARepairIsToldInTheOrderInWhichItHappened(t *testing.T) {
	p := newPuppets(t, "star:3")
	p.crash("0")
	p.link("1", "2", overlay.Healing)
	p.tell("1", daemon.News{Doubt: ms, Events: []daemon.Event{
		p.event(20*ms, overlay.PeerDead, "0", overlay.CauseCrash), p.event(0, overlay.LinkUp, "2", ""),
	}})
	if f := p.pass(2 * calm).Frame; len(f.Repairs) > 0 || len(f.Graph.Links) != 2 {
		t.Errorf("half a repair is shown: %+v", f)
	}
	p.tell("2", daemon.News{Events: []daemon.Event{p.event(2*calm+30*ms, overlay.PeerDead, "0", overlay.CauseCrash)}})

	f := p.pass(calm).Frame
	want(t, "the verdict", f.Verdict, kept)
	want(t, "the timeline", f.Repairs, []summary{{
		Number: 1, Fates: []fate{{Node: 1, Name: "0", What: "died", Cause: "crash", By: "2", Unnoticed: &interval{}}}, Millis: 30, DoubtMillis: 2, Added: linkCounts{Healing: 1}, Settled: true,
	}})
	want(t, "the steps", f.Steps, []step{
		{Millis: 0, Type: overlay.PeerDead, Node: 3, Peer: 1},
		{Millis: 10, Type: overlay.PeerDead, Node: 2, Peer: 1},
		{Millis: 30, Type: overlay.LinkUp, Node: 2, Peer: 3},
	})
	want(t, "the base graph", len(f.Graph.Base), 2)
}

func TestANodeThatOnlyTheViewHasLostIsNotDead(t *testing.T) {
	p := newPuppets(t, "ring:4")
	p.board.lose(p.node("0"), errors.New("no route"), p.now)
	f := p.pass(lull).Frame
	want(t, "the state", f.Graph.node(1).State, survey.Silent)
	want(t, "the verdict", f.Verdict, unsettled)
	want(t, "the repairs", len(f.Repairs), 0)

	for _, name := range []string{"1", "2", "3"} {
		p.board.lose(p.node(name), errors.New("no route"), p.now)
	}
	f = p.pass(lull).Frame
	want(t, "the verdict with all lost", f.Verdict, blind)
	want(t, "the repairs with all lost", len(f.Repairs), 0)
}

func TestAFrozenNodeIsDeadByItsNeighboursWordThoughItsConnectionStands(t *testing.T) {
	p := newPuppets(t, "star:3")
	p.pass(2 * time.Second)
	p.bury("2")
	p.tell("0", daemon.News{Events: []daemon.Event{p.event(0, overlay.PeerDead, "2", overlay.CauseSilence)}})
	want(t, "the fates", p.pass(calm).Frame.Repairs[0].Fates, []fate{{Node: 3, Name: "2", What: "died", Cause: "silence", By: "0", Unnoticed: &interval{1080, 2080}}})
}

func TestAnOverlayThatStaysSplitIsCalledBroken(t *testing.T) {
	p := newPuppets(t, "star:3")
	p.crash("0")
	p.tellAll()
	want(t, "the verdict at first", p.pass(calm).Frame.Verdict, mending)
	f := p.pass(survey.Grace).Frame
	want(t, "the verdict after the grace", f.Verdict, broken)
	want(t, "the components", f.Report.Components, 2)
}

func TestTheTimelineAndThePictureAreBounded(t *testing.T) {
	p := newPuppets(t, fmt.Sprint("star:", maxRepairs+3))
	for leaf := 1; leaf <= maxRepairs+1; leaf++ {
		p.crash(fmt.Sprint(leaf))
		p.tell("0", daemon.News{})
		p.pass(calm)
	}
	repairs := p.pass(0).Frame.Repairs
	want(t, "the timeline's length and first number", []int{len(repairs), repairs[0].Number}, []int{maxRepairs, 2})

	for i := range 2 * maxNodes {
		p.board.picture.know(protocol.ID(fmt.Sprint("new", i)), "new")
	}
	f := p.pass(calm).Frame
	if len(f.Graph.Nodes) != maxNodes || f.Trouble == "" || p.node("0") == nil || p.node("1") != nil {
		t.Errorf("%d nodes, and the trouble is %q; the dead should have made room, and the live not", len(f.Graph.Nodes), f.Trouble)
	}
}

func TestRatesAreTakenOverASecondAndEndWithTheirNode(t *testing.T) {
	p := newPuppets(t, "star:3")
	p.tell("0", daemon.News{Delivered: 50, Span: time.Second})
	p.tell("0", daemon.News{Delivered: 9, Span: 50 * ms})
	p.tell("1", daemon.News{Delivered: 15, Span: 500 * ms})
	p.tell("1", daemon.News{Delivered: 25, Gaps: 1, Span: 500 * ms})
	p.tell("2", daemon.News{Delivered: 100, Span: 2 * time.Second})
	got := p.pass(0).Traffic
	want(t, "the nodes", got.Nodes, []nodeTraffic{{1, 50, 59, 0}, {2, 40, 40, 1}, {3, 50, 100, 0}})
	want(t, "the totals", []uint64{got.Delivered, got.Gaps}, []uint64{199, 1})

	p.crash("1")
	got = p.pass(sampleInterval).Traffic
	want(t, "the samples", got.Samples, []sample{{p.now.Add(-sampleInterval), 3, 140, 40}, {p.now, 2, 100, 50}})
	for range 2 * maxSamples {
		got = p.pass(sampleInterval).Traffic
	}
	want(t, "the samples of nodes that say nothing", got.Samples[maxSamples-1:], []sample{{Time: p.now}})
}

func TestARouteIsShownAtOnceAndIsNoRepair(t *testing.T) {
	p := newPuppets(t, "star:3")
	p.tell("1", daemon.News{Route: []overlay.Hop{{ID: "0", Name: "0", RoundTrip: ms}, {ID: "x", Name: "stranger", RoundTrip: 3 * ms}}})
	want(t, "the route", p.pass(0).Traffic.Route, &route{1, []hop{{2, "1", 0}, {1, "0", 1}, {0, "stranger", 3}}})
	want(t, "the repairs", len(p.pass(lull).Frame.Repairs), 0)
}

func TestNoNameBecomesPartOfAShellCommand(t *testing.T) {
	p := newPuppets(t, "star:3")
	pic, from, to := &p.board.picture, p.node("1"), p.node("2")
	to.name = "db"
	want(t, "a plain name", onCompose.tracing(pic, from, to), &control{"trace", "docker compose exec 1 healnode trace db"})
	for _, name := range []string{"a; reboot", "$(reboot)", "--help", "a\nreboot", "0"} {
		to.name = name
		want(t, name+" as a target", onHosts.tracing(pic, from, to), &control{"trace", "healnode trace 2"})
		if name != "0" { // which is only taken twice
			want(t, name+" as a service", onCompose.controls(to), []control{})
			want(t, name+" as a source", onCompose.tracing(pic, to, from), nil)
		}
	}
}
