package sim

import (
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// paths follows, moment by moment, whether the overlay is split. A link counts
// from when either end reports it until its connection closes, which is later
// than its end on paper: that is what dialling before closing means. A
// connection that was never a link, like that of a wave, does not count.
type paths struct {
	world  *world.World
	linked map[[2]int]bool
	// pieces is how many the overlay had at the start.
	pieces int
	// Only a close can split the overlay, so wasSplit holds until hangUps moves.
	hangUps  int
	wasSplit bool
}

func watchPaths(w *world.World) *paths {
	p := &paths{world: w, linked: map[[2]int]bool{}, hangUps: w.HangUps()}
	note := func(node int, peer string) {
		far := world.Index(peer)
		p.linked[[2]int{node, far}], p.linked[[2]int{far, node}] = true, true
	}
	for _, node := range w.In(world.Running) {
		for _, link := range w.Status(node).Links {
			note(node, string(link.ID))
		}
	}
	w.OnEvent = func(node int, e overlay.Event) {
		if e.Type == overlay.LinkUp {
			note(node, string(e.Peer))
		}
	}
	p.pieces = p.count(-1)
	return p
}

// split reports whether the nodes other than absent are in more pieces than at
// the start.
func (p *paths) split(absent int) bool {
	if p.hangUps != p.world.HangUps() {
		p.hangUps, p.wasSplit = p.world.HangUps(), p.count(absent) > p.pieces
	}
	return p.wasSplit
}

func (p *paths) count(absent int) (pieces int) {
	connected := make([]map[int]int, p.world.Len())
	var visit func(node int)
	visit = func(node int) {
		connected[node] = p.world.Connected(node)
		for far := range connected[node] {
			if connected[far] == nil && p.linked[[2]int{node, far}] {
				visit(far)
			}
		}
	}
	for _, node := range p.world.In(world.Running) {
		if node != absent && connected[node] == nil {
			pieces++
			visit(node)
		}
	}
	for pair := range p.linked {
		if connected[pair[0]][pair[1]] == 0 {
			delete(p.linked, pair)
		}
	}
	return pieces
}
