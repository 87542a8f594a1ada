package watch

import (
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
)

func TestAHealingLinkBesideABaseEdgeIsCounted(t *testing.T) {
	p := newPuppets(t, "ring:3")
	p.crash("0")
	for _, s := range p.statuses {
		s.Links = slices.Clone(s.Links)
		s.Links[0].Kinds = []overlay.Kind{overlay.Base, overlay.Healing}
	}
	want(t, "the links added", p.settle().Repairs[0].Added, linkCounts{Healing: 1, Shared: 1})
}

func TestTheWaitForAVerdictOnACrashRunsFromTheClosedConnection(t *testing.T) {
	p := newPuppets(t, "star:3")
	p.crash("2")
	p.pass(300 * ms)
	p.tell("0", daemon.News{Events: []daemon.Event{p.event(0, overlay.PeerDead, "2", overlay.CauseCrash)}})
	want(t, "the wait", p.pass(calm).Frame.Repairs[0].Fates[0].Unnoticed, &interval{300, 300})
}

func TestARepairKeepsTheFiguresOfItsOwnTime(t *testing.T) {
	p := newPuppets(t, "star:4")
	p.crash("0")
	p.seatLine(1, "0", "1", "2", "3")
	p.settle()
	p.pass(time.Second)
	p.crash("3")
	p.seatLine(1, "0", "1", "2")
	f := p.settle()

	want(t, "the figures at the start", f.Start, &figures{Degree: 3, DegreeBound: 3, MostLinks: 3, Stretch: 1, StretchBound: 1})
	want(t, "those after the first repair", f.Repairs[0].Figures, &figures{Degree: 2, DegreeBound: 3, MostLinks: 2, Stretch: 1, StretchBound: 2})
	first, _ := p.board.repair(1)
	want(t, "the live nodes before it, after it and now", []int{first.Before.Report.Nodes, first.After.Report.Nodes, f.Report.Nodes}, []int{4, 3, 2})
}
