package members

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
	"github.com/healnode/healnode/protocol"
)

func TestEveryNodeListsEveryOtherAndThenFallsSilent(t *testing.T) {
	o := newOverlay(t, "a-b b-c c-d")
	o.expect("a", "a b c d", "")
	before := o.bytes
	if o.pass(2 * forgetAfter); o.bytes != before || !o.node("a").Complete() {
		t.Errorf("%d bytes were sent at rest; complete is %t", o.bytes-before, o.node("a").Complete())
	}
}

func TestAVerdictFailsTheDeadAtOnceAndNobodyBehindIt(t *testing.T) {
	o := newOverlay(t, "a-b b-c c-d d-e")
	o.convict("b d", o.stop("c"), record.Crash)
	o.pass(grace*silence - moment)
	o.expect("a", "a b c:crash d e", "c:crash")
	o.link("b-d")
	o.pass(2 * grace * silence)
	o.expect("a", "a b c:crash d e", "")
}

func TestAPartitionMakesTheFarSideUnreachableUntilItEnds(t *testing.T) {
	o := newOverlay(t, "a-b b-c c-d")
	o.unlink("b-c")
	o.pass(grace*silence + moment)
	o.expect("a", "a b c:unreachable d:unreachable", "c:unreachable d:unreachable")
	o.link("a-d")
	o.pass(moment)
	o.expect("a", "a b c d", "c d")
}

func TestOneVerdictCannotFailAMemberThatOthersLinkTo(t *testing.T) {
	o := newOverlay(t, "a-b b-c a-c")
	o.convict("a", o.node("c").host, record.Crash)
	o.pass(2 * grace * silence)
	o.expect("a", "a b c", "")
}

func TestAVerdictIsVoidOnceTheMemberHasSpoken(t *testing.T) {
	o := newOverlay(t, "a-b b-c a-c")
	o.convict("a", o.node("c").host, record.Crash)
	o.node("c").LinkDown("a")
	o.pass(moment)
	o.unlink("b-c")
	o.pass(silence)
	o.expect("b", "a b c", "")
}

func TestANewcomersVerdictOfSilenceCountsOnlyAfterAWhile(t *testing.T) {
	o := newOverlay(t, "a-b b-c c-d a-d")
	o.unlink("a-b c-d")
	o.convict("b", o.stop("c"), record.Silence)
	o.pass(silence)
	o.link("a-b")
	o.pass(silence - moment)
	o.expect("a", "a b c d", "")
	o.pass(2 * moment)
	o.expect("a", "a b c:silence d", "c:silence")
}

func TestOldTiesDoNotReviveTheDead(t *testing.T) {
	o := newOverlay(t, "a-b b-c c-d")
	dead := o.stop("c")
	o.convict("b", dead, record.Crash)
	o.pass(moment)
	// d has yet to notice, and its ties still lead to c.
	o.link("a-d")
	o.pass(silence)
	o.expect("a", "a b c:crash d", "c:crash")

	o.convict("d", dead, record.Crash)
	o.start("c", 2)
	o.link("b-c")
	o.pass(moment)
	o.expect("a", "a b c d", "c")
}

func TestTheOldTiesOfANeighbourThatIsOutOfTouchReviveNobody(t *testing.T) {
	o := newOverlay(t, "a-b b-c")
	o.convict("a c", o.stop("b"), record.Crash)
	o.pass(moment)
	// No record of c's comes over this link.
	o.node("a").author.link(Neighbor{Host: o.node("c").host, Broken: true})
	o.pass(2 * grace * silence)
	o.expect("a", "a b:crash c", "b:crash")
}

func TestALeaverIsKnownAtOnceAndStaysLeft(t *testing.T) {
	o := newOverlay(t, "a-b b-c")
	o.node("c").Leave(false)
	o.stop("c")
	o.pass(2 * grace * silence)
	o.expect("a", "a b c:left", "c:left")
}

func TestANewcomerLearnsOfTheDeadWithoutEventsAndForgetsThemOnTime(t *testing.T) {
	o := newOverlay(t, "a-b b-c")
	o.convict("b", o.stop("c"), record.Crash)
	o.pass(forgetAfter / 2)
	o.link("a-d")
	o.link("b-d")
	o.pass(moment)
	o.expect("d", "a b c:crash d", "a b d")
	o.pass(forgetAfter / 2)
	o.expect("d", "a b d", "")
	o.expect("a", "a b d", "c:crash d")
}

func TestTagsSpreadAndARestartThatLostItsSaveGoesAboveItsOldRecords(t *testing.T) {
	o := newOverlay(t, "a-b")
	o.start("c", 7).SetTags(map[string]string{"v": "1"})
	o.link("b-c")
	o.pass(moment)
	o.node("c").SetTags(map[string]string{"v": "2"})
	o.pass(moment)
	o.expect("a", "a b c", "c cmap[v:2]")

	o.unlink("b-c")
	o.start("c", 1).SetTags(map[string]string{"v": "3"})
	o.link("b-c")
	o.pass(2 * grace * silence)
	o.expect("a", "a b c", "cmap[v:3]")
}

func TestNoMemberCanWriteAnothersRecord(t *testing.T) {
	o := newOverlay(t, "a-b b-c")
	for _, kind := range []record.Kind{record.Profile, record.Ties} {
		draft := record.Record{Kind: kind, ID: "c", Incarnation: 9, Stamp: record.Stamp{Epoch: 9}, Name: "z", Left: true}
		o.node("b").Send("a", &record.Message{Copies: []record.Copy{{Record: record.Sign(draft, &traffictest.Signer{ID: "b"})}}})
	}
	o.pass(moment)
	o.expect("a", "a b c", "")
}

func TestAMuteNeighbourIsListedEverywhereAndMakesTheListIncomplete(t *testing.T) {
	o := newOverlay(t, "a-b")
	old := protocol.NewHost("old", 3, []string{"/ip/old"})
	o.node("b").LinkUp(Neighbor{Host: old, Name: "old", Mute: true})
	o.pass(moment)
	o.expect("a", "a b old", "old")
	if m, _ := o.node("a").Member("old"); o.node("a").Complete() || !m.Mute || !slices.Equal(m.Addrs, old.Addrs()) {
		t.Errorf("complete is %t, with %+v", o.node("a").Complete(), m)
	}
	o.convict("b", old, record.Crash)
	o.pass(moment)
	if o.expect("a", "a b old:crash", "old:crash"); !o.node("a").Complete() {
		t.Error("the list stayed incomplete")
	}
}

func TestARetiredMemberIsListedNowhereUntilItRunsAgain(t *testing.T) {
	o := newOverlay(t, "a-b b-c")
	o.node("a").Retire("c")
	o.pass(moment)
	o.expect("b", "a b c", "") // it is alive

	o.convict("b", o.stop("c"), record.Crash)
	o.pass(moment)
	o.link("a-d")
	o.pass(moment)
	if o.expect("d", "a b d", "a b d"); !o.node("d").Retired("c") {
		t.Error("a newcomer has not heard of the retirement")
	}
	o.start("c", 2)
	o.link("b-c")
	o.pass(moment)
	o.convict("b", o.stop("c"), record.Crash)
	o.pass(moment)
	o.expect("d", "a b c:crash d", "c c:crash")
}

func TestARouteIsShortestAndAvoidsBrokenLinks(t *testing.T) {
	o := newOverlay(t, "a-b b-c c-d d-e e-a")
	if path := fmt.Sprint(o.node("a").Route("c")); path != "[a b c]" {
		t.Errorf("the route is %s", path)
	}
	o.node("c").LinkUp(Neighbor{Host: o.node("b").host, Broken: true})
	o.pass(moment)
	if path := fmt.Sprint(o.node("a").Route("c"), o.node("a").Route("z")); path != "[a e d c] []" {
		t.Errorf("the routes are %s", path)
	}
}

// crowd gives a node the records of many members that are linked to it through the first.
func crowd(n *node, count int, tags map[string]string) {
	id := func(i int) protocol.ID { return protocol.ID(fmt.Sprintf("12D3KooW%044d", i)) }
	n.LinkUp(Neighbor{Host: protocol.NewHost(id(0), 1, nil)})
	n.replica.LinkDown(id(0)) // nobody is there to read
	for i := range count {
		draft := record.Record{ID: id(i), Incarnation: 1, Stamp: record.Stamp{Epoch: 1}, Name: fmt.Sprint("web-", i), Tags: tags}
		draft.Addrs = []string{"/ip4/192.0.2.1/tcp/7420"}
		profile := record.Sign(draft, &traffictest.Signer{ID: id(i)})
		draft = record.Record{Kind: record.Ties, ID: id(i), Incarnation: 1, Stamp: draft.Stamp}
		for _, far := range []int{i - 1, i + 1, i - 7, i + 7, i - 49, i + 49} {
			if far >= 0 && far < count {
				draft.Links = append(draft.Links, record.Link{Key: record.KeyOf(id(far)), Incarnation: 1})
			}
		}
		if i == 0 {
			draft.Links = append(draft.Links, record.Link{Key: n.self.key, Incarnation: 1})
		}
		slices.SortFunc(draft.Links, func(a, b record.Link) int { return cmp.Compare(a.Key, b.Key) })
		n.Receive(id(0), &record.Message{Copies: []record.Copy{{Record: profile}, {Record: record.Sign(draft, &traffictest.Signer{ID: id(i)})}}})
	}
}

func TestANewLinkCostsWhatDiffersAndNotTheSizeOfTheList(t *testing.T) {
	o := newOverlay(t, "a-b b-c")
	crowd(o.node("a"), 2000, nil)
	o.pass(silence)
	if listed := len(o.node("c").Members()); listed != 2003 {
		t.Fatalf("%d members are listed", listed)
	}
	o.unlink("b-c")
	o.node("a").SetTags(map[string]string{"new": ""})
	o.pass(moment)
	o.bytes = 0
	o.link("a-c")
	o.pass(moment)
	if m, _ := o.node("c").Member("a"); len(m.Tags) != 1 || o.bytes > 16<<10 {
		t.Errorf("after %d bytes, c has a's tags as %v", o.bytes, m.Tags)
	}
}

func TestAFullListSaysThatItIsIncomplete(t *testing.T) {
	o := newOverlay(t, "a-b")
	crowd(o.node("a"), record.MaxMembers+10, nil)
	o.pass(moment)
	if a := o.node("a"); len(a.Members()) != record.MaxMembers || a.Complete() {
		t.Errorf("%d members are listed, and complete is %t", len(a.Members()), a.Complete())
	}
}

func TestANewcomerIsSentTheListAWindowAtATime(t *testing.T) {
	o := newOverlay(t, "a-b")
	crowd(o.node("a"), 100, map[string]string{"blob": strings.Repeat("x", 8000)})
	o.pass(silence)
	o.link("b-c")
	for most := 0; len(o.node("c").Members()) < 103; {
		o.bytes = 0
		o.pass(step)
		if most = max(most, o.bytes); most > 48<<10 || o.now > 3*silence {
			t.Fatalf("at %s, %d bytes went at once", o.now, most)
		}
	}
}

func TestANodeListsItsOwnTagsAtOnce(t *testing.T) {
	a := newOverlay(t, "a-b").node("a")
	for _, value := range []string{"1", "2"} {
		a.SetTags(map[string]string{"v": value})
		a.Flush()
		if self, _ := a.Member("a"); self.Tags["v"] != value {
			t.Errorf("after v=%s it lists %v", value, self.Tags)
		}
	}
}

func TestANameIsGoneOnlyIfNoPathLeadsToAnyOfItsMembers(t *testing.T) {
	o := newOverlay(t, "b-x")
	for _, id := range []string{"a", "c"} {
		o.node(id).cfg.Name = "twin"
		o.link("b-" + id)
		o.pass(moment)
	}
	o.link("c-d")
	o.pass(moment)
	x := o.node("x")
	want := func(gone bool, lowest protocol.ID, allAlive bool) {
		t.Helper()
		if id, all := x.Lowest(); x.Gone("twin") != gone || x.Gone("nobody") || id != lowest || all != allAlive {
			t.Errorf("gone is %t, and the lowest %s with all alive %t, among %+v", x.Gone("twin"), id, all, x.Members())
		}
	}
	want(false, "a", true)
	o.convict("b", o.stop("a"), record.Crash)
	o.convict("b", o.stop("c"), record.Crash)
	o.pass(moment)
	want(true, "b", false)
	o.link("x-d") // d still has its link to c
	o.pass(moment)
	if c, _ := x.Member("c"); c.Cause == 0 {
		t.Fatal("c is listed as alive")
	}
	want(false, "b", false)
}
