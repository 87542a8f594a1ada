package watch

import (
	"fmt"
	"slices"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// awaitPlaces waits until the tree panel shows places of just these hosts, in order of name.
func (p *page) awaitPlaces(hosts string) {
	p.t.Helper()
	p.await(fmt.Sprintf(`[...document.querySelectorAll("#tree .vertex")].filter((vertex) => vertex.style.opacity > 0)
		.map((vertex) => vertex.ariaLabel).sort().join(" ") === %q`, hosts))
}

// openMergedTrees shows a ring in which the death of node 4 has merged trees A and B, beside a tree C.
func openMergedTrees(t *testing.T) *page {
	p, puppets := newPage(t), newPuppets(t, "ring:10")
	for i, hosts := range [][]string{{"5", "4", "6"}, {"3", "2", "4"}, {"9", "8", "0"}} {
		puppets.crash(hosts[0])
		puppets.seatLine(uint64(i+1), hosts[0], hosts[1:]...)
		puppets.settle()
	}
	puppets.crash("4")
	puppets.statuses["2"].Places = nil
	puppets.seatLine(1, "3", "2", "6")
	puppets.settle()
	p.open(puppets.serve(Options{}).url)
	return p
}

func TestATreeIsChosenByItsDeadItsLinkOrItsRepair(t *testing.T) {
	p := openMergedTrees(t)
	p.awaitText("#story", "Trees A and B lost the places held by node 4, and broke. Then the pieces")
	p.awaitPlaces("2 6")
	p.awaitPaint("tree3", true)

	p.choose("5")
	p.awaitText("#story", "It stands in for node 3, node 4 and node 5, now dead.")
	p.await(`$("#ties").children.length === 2`)
	p.awaitPaint("tree3", false)

	p.do(chromedp.KeyEvent("\x1b"))
	p.await(`stage.covered === 0`)
	a, b := p.spot("0"), p.spot("8")
	middle := evaluate[point](p, fmt.Sprintf(`(({curveOf, partOf}) => partOf(curveOf({x: %v, y: %v}, {x: %v, y: %v}, "healing"), 0.25)[2])(await import("./draw_links.js"))`, a.X, a.Y, b.X, b.Y))
	p.do(chromedp.MouseClickXY(middle.X, middle.Y))
	p.awaitText("#story h3", "Tree C")
	p.awaitPlaces("0 8")
	p.await(`($("#tree .vertex").focus(), true)`, `$("#ties .singled")`)
	p.awaitText("#tree-key", "held by node 8, for its dead edge to node 9")

	p.click("#timeline li button")
	p.click("#replay-steps :nth-child(1)")
	p.awaitPlaces("2 4 4 6")
	p.awaitText("#census", "7 live3 dead")
	p.awaitText("#promises", "7 nodes on")
	p.awaitText("#connection", "Replay")
	p.click("#replay-steps :nth-child(3)")
	p.awaitPlaces("2 6")
	p.awaitText("#promises", "6 nodes on")
	p.await(`document.querySelectorAll(".chart > svg .limit").length === 2`)

	p.await(`($("#legend [data-term=place]").focus(), $("#meaning").checkVisibility())`)
	p.awaitText("#meaning", "A seat in a repair tree")
	want(t, "the terms without a meaning", evaluate[int](p, `document.querySelectorAll("[data-term][aria-description=undefined]").length`), 0)
}

func TestOnAPhoneNothingHidesTheGraphOrIsCutOff(t *testing.T) {
	p := openMergedTrees(t)
	p.do(chromedp.EmulateViewport(390, 844))
	p.await(`stage.camera.width === 390`)
	for _, name := range []string{"2", "5"} {
		p.choose(name)
		p.await(`$("#inspector").getBoundingClientRect().top >= $("#graph").getBoundingClientRect().bottom`)
	}
	p.click("#timeline li button")
	p.await(`$("#replay").checkVisibility()`, `$("#find").clientWidth > 300`, `document.documentElement.scrollWidth === 390`)
}

func TestThePageShowsTagsUnreachableMembersAndWitnesses(t *testing.T) {
	p, puppets := newPage(t), newPuppets(t, "ring:3")
	s := puppets.statuses["0"]
	s.Links = slices.Clone(s.Links)
	i := slices.IndexFunc(s.Links, func(l overlay.LinkStatus) bool { return l.Name == "1" })
	s.Links[i].State, s.Links[i].Witness = overlay.Broken, "2"
	alive := func(name, rack string) member {
		return member{ID: protocol.ID(name), Name: name, Status: memberAlive, Tags: map[string]string{"rack": rack, hostile: hostile}}
	}
	puppets.board.setMembers([]member{alive("0", "1"), alive("1", "10"), alive("far", "1")}, puppets.now)
	puppets.tellAll()
	want(t, "the witnesses", puppets.pass(lull).Frame.Graph.Links[0].Witnesses, []int{3})
	p.open(puppets.serve(Options{}).url)
	p.awaitText("#census", "3 live1 unreachable1 broken link")

	p.choose("far")
	p.awaitText("#inspector", "alive, but unreachable from this view")
	p.choose("0")
	p.awaitText("#links", "Carried by the witness 2")
	p.awaitText("#tags", hostile+"="+hostile)
	p.click("#tags button:last-child")
	p.await(`$("#find").value === "rack=1"`, `stage.spotlight?.nodes.size === 2 && stage.spotlight.nodes.has(node("far").key)`)
	want(t, "the elements that tags have made", evaluate[int](p, `document.querySelectorAll("body img").length`), 1) // the logo
}
