package watch

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/survey"
)

func TestAMemberThatTheViewCannotDialIsNotDead(t *testing.T) {
	p := newPuppets(t, "ring:4")
	far := member{ID: "far", Name: "far", Status: memberAlive, Addrs: []string{"/ip4/127.0.0.1/tcp/1"}}
	p.board.setMembers([]member{far, {ID: "old", Name: "old", Status: memberLeft}}, p.now)
	g := p.pass(lull).Frame.Graph
	want(t, "the nodes", len(g.Nodes), 5)
	want(t, "the state", g.node(5).State, survey.Silent)
	want(t, "where it is dialled", p.node("far").dialable(), far.Addrs)

	far.Status, far.Cause = memberFailed, "crash"
	p.board.setMembers([]member{far}, p.now)
	g = p.pass(calm).Frame.Graph
	want(t, "the state once it has failed", g.node(5).State, survey.Dead)
	want(t, "the cause", g.node(5).Member.Cause, "crash")
	want(t, "the fates", p.pass(0).Frame.Repairs[0].Fates, []fate{{Node: 5, Name: "far", What: "died"}})
}

func TestAVerdictOverrulesAMemberListThatLags(t *testing.T) {
	p := newPuppets(t, "star:3")
	stale := []member{{ID: "2", Status: memberAlive}}
	p.board.setMembers(stale, p.now)
	p.pass(calm)
	p.crash("2")
	p.tell("0", daemon.News{Events: []daemon.Event{p.event(0, overlay.PeerDead, "2", overlay.CauseCrash)}})
	p.board.setMembers(stale, p.now.Add(ms))
	want(t, "the state", p.pass(calm).Frame.Graph.node(3).State, survey.Dead)
}

func TestRepairsDoNotWaitForANodeThatTheViewCannotDial(t *testing.T) {
	p := newPuppets(t, "star:4")
	p.board.lose(p.node("1"), errors.New("no route"), p.now)
	p.pass(lull)
	p.crash("2")
	p.tell("0", daemon.News{})
	f := p.pass(calm).Frame
	if len(f.Repairs) != 1 || !f.Repairs[0].Settled || f.Verdict != unsettled {
		t.Errorf("the timeline is %+v, and the verdict %s; want one repair that has settled, and nothing judged", f.Repairs, f.Verdict)
	}
}

func TestTagsAreBoundedAndGoWithTheirEntry(t *testing.T) {
	p := newPuppets(t, "star:3")
	tags := map[string]string{}
	for i := range 2 * maxTags {
		tags[fmt.Sprintf("%03d", i)] = strings.Repeat("x", 2*maxText)
	}
	p.board.setMembers([]member{{ID: "0", Status: memberAlive, Tags: tags}}, p.now)
	shown := p.pass(0).Frame.Graph.node(1).Member.Tags
	want(t, "the tags, and the length of one", []int{len(shown), len(shown["000"])}, []int{maxTags, maxText})

	p.board.setMembers(nil, p.now)
	want(t, "the entry", p.pass(0).Frame.Graph.node(1).Member, nil)
}
