package forgivinggraph

import (
	"math/bits"
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// An estate is the Forgiving Graph's part of a will.
type estate struct {
	// places are those that have a link, by ascending number.
	places []placeRole
	// open warns that the places may have ties which the will does not show.
	open bool
}

// A placeRole is one place as a will lists it.
type placeRole struct {
	number uint64
	role   role
}

var noEstate = new(estate)

func estateOf(will *healing.Will) *estate {
	if will != nil {
		if m, ok := will.Estate.(*message); ok {
			if e, ok := m.body.(*estate); ok {
				return e
			}
		}
	}
	return noEstate
}

func (e *estate) roleOf(number uint64) *role {
	for i := range e.places {
		if e.places[i].number == number {
			return &e.places[i].role
		}
	}
	return nil
}

func (h *healer) Estate() healing.Message {
	if h.estate == nil {
		return nil
	}
	return h.estate
}

func (h *healer) updateEstate() {
	old := noEstate
	if h.estate != nil {
		old = h.estate.body.(*estate)
	}
	var scratch [8]placeRole
	places, open := scratch[:0], false
	for _, p := range h.places {
		open = open || p.open || !p.isClean() || !p.confirmed
		if !p.isTop() || !p.role.left.to.isZero() {
			places = append(places, placeRole{p.number, p.role})
		}
	}
	switch {
	case !slices.Equal(places, old.places):
		h.estate = &message{body: &estate{places: append([]placeRole(nil), places...), open: open}}
		h.env.Changed()
	case open != old.open:
		h.estate = &message{body: &estate{places: old.places, open: open}}
		h.env.Amended()
	}
}

// A deadWill is a dead host's will. The refs in it are the anchors: the places
// that must now be in one tree.
type deadWill struct {
	host protocol.Host
	will *healing.Will
}

// anchors yields the anchors in no order, and some more than once.
func (l deadWill) anchors(yield func(ref) bool) {
	for _, n := range l.will.Neighbors {
		if n.Far != 0 && !yield(ref{n.Host, n.Far}) {
			return
		}
	}
	for _, s := range estateOf(l.will).places {
		for tree := range s.role.links {
			if tree.to.host != l.host && !yield(tree.to) {
				return
			}
		}
	}
}

// depth is the number of splits that reach every anchor, roughly.
func (l deadWill) depth() int { return bits.Len(uint(len(l.will.Neighbors))) }

// A willName says which will a wave is spreading.
type willName struct {
	host    protocol.Host
	version uint64
}

// maxNamed bounds the wills that a probe names. One left out is spread twice.
const maxNamed = 256

// withName returns names with name in it, and whether that is news. It never
// changes the slice that it is given, which messages share.
func withName(names []willName, name willName) (_ []willName, news bool) {
	i := slices.IndexFunc(names, func(n willName) bool { return n.host == name.host })
	switch {
	case i >= 0 && names[i].version >= name.version:
		return names, false
	case i >= 0:
		names = slices.Clone(names)
		names[i] = name
	case len(names) < maxNamed:
		names = append(slices.Clip(names), name)
	}
	return names, true
}
