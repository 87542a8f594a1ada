package forgivinggraph

import (
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// A place is this host's seat in one tree.
type place struct {
	ref
	role role
	// edges counts the dead base edges that the place stands for, forgotten ones
	// included. At 0 it retires with the next wave.
	edges int
	// open says that part of the dead region may be out of the tree's sight.
	open bool

	// dirty says that the place needs a wave that it has not joined yet. It starts
	// that wave itself at backupAt.
	dirty    bool
	backupAt time.Duration
	// leads are for that next wave to follow.
	leads leads

	// wave is the one that the place is in, or nil.
	wave *wave
	// waitingSince is when the place first joined a wave since its last commit.
	waitingSince time.Duration
	// abandoned are the waves that it has left since then, and unresolved is an early
	// offer in one of them that may have been committed.
	abandoned  []ballot
	unresolved abandonedOffer

	// confirmed says that the neighbours' wills agree with role. If they do not,
	// they have not since unconfirmedSince.
	confirmed        bool
	unconfirmedSince time.Duration
}

// leads name other places that belong in a place's tree but are not linked to
// it. They are kept until a commit, so that a later wave reaches every place
// that an abandoned one had reached.
type leads struct {
	contacts  []ref
	deadWills []deadWill
}

// maxLeads bounds each list in leads. A place that must drop a lead opens, and
// finds the other side at the rendezvous.
const maxLeads = protocol.MaxLinks

func (p *place) addContact(to *leads, contact ref) {
	switch {
	case contact == p.ref || contact.isZero() || slices.Contains(to.contacts, contact):
	case len(to.contacts) == maxLeads:
		p.open = true
	default:
		to.contacts = append(to.contacts, contact)
	}
}

func (p *place) addDeadWill(l deadWill) {
	if len(p.leads.deadWills) == maxLeads {
		p.open = true
		return
	}
	p.leads.deadWills = append(p.leads.deadWills, l)
}

// isClean reports that the place neither needs a wave nor is in one.
func (p *place) isClean() bool { return !p.dirty && p.wave == nil }

func (p *place) isTop() bool { return p.role.parent.to.isZero() }

func (p *place) linksTo(host protocol.Host) bool {
	return p.role.parent.to.host == host || p.role.left.to.host == host || p.role.right.to.host == host
}

func (p *place) describe() healing.Place {
	d := healing.Place{Number: p.number, Height: int(p.role.height), Top: p.isTop(), Open: p.open, Links: make([]protocol.ID, 0, 3)}
	for l := range p.role.links {
		seat := healing.Seat{ID: l.to.host.ID(), Number: l.to.number}
		if d.Links = append(d.Links, seat.ID); l == &p.role.parent {
			d.Parent = new(seat)
		} else {
			d.Children = append(d.Children, seat)
		}
	}
	switch {
	case p.wave != nil:
		d.State = "in-wave"
	case p.dirty:
		d.State = "dirty"
	case !p.confirmed:
		d.State = "unconfirmed"
	default:
		d.State = "clean"
	}
	return d
}
