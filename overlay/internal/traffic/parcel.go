package traffic

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol/pb"
)

// inbox puts together the messages that are sent to this node alone.
type inbox struct {
	partials []*partialSend
	// delivered keeps a message that is sent again from being delivered again.
	delivered ordered.Recent[ticket, bool]
}

type partialSend struct {
	ticket
	data    []byte
	expires time.Duration
}

func (p *parcel) returning() bool {
	return p.kind == pb.Parcel_KIND_RECEIPT || p.kind == pb.Parcel_KIND_BOUNCE
}

func (p *parcel) ticket() ticket { return ticket{origin{p.path[0], p.boot}, p.number} }

func (e *Engine) onParcel(l *link, p *parcel) {
	sender := p.at - 1
	if p.returning() {
		sender = p.at + 1
	}
	if p.path[p.at] == e.ID && sender >= 0 && sender < len(p.path) && p.path[sender] == l.id {
		e.route(p)
	}
}

// route takes a parcel that is at this node one step further.
func (e *Engine) route(p *parcel) {
	next := p.at + 1
	if p.returning() {
		next = p.at - 1
	}
	switch {
	case next < 0:
		e.onReturned(p)
	case next == len(p.path):
		e.unpack(p)
	default:
		l, linked := e.links.Get(p.path[next])
		if linked && len(l.parcels) < maxParcels {
			onward := *p
			onward.at = next
			l.parcels = append(l.parcels, &onward)
			e.touch(l)
		} else if !linked && !p.returning() {
			e.reply(p, pb.Parcel_KIND_BOUNCE, 0)
		}
	}
}

func (e *Engine) reply(to *parcel, kind pb.Parcel_Kind, offset int) {
	e.route(&parcel{kind: kind, path: to.path, at: to.at, boot: to.boot, number: to.number, offset: offset, text: e.Name})
}

// unpack takes in a parcel for this node. The receipt says how much of the
// message is here, so the sender goes on from there by whatever path.
func (e *Engine) unpack(p *parcel) {
	in, t := &e.inbox, p.ticket()
	if p.kind == pb.Parcel_KIND_PROBE || in.delivered.Get(t) {
		e.reply(p, pb.Parcel_KIND_RECEIPT, p.size)
		return
	}
	i := slices.IndexFunc(in.partials, func(s *partialSend) bool { return s.ticket == t })
	s := &partialSend{ticket: t}
	if i >= 0 {
		s = in.partials[i]
	}
	if p.offset == len(s.data) {
		s.data = append(s.data, p.data...)
	}

	if len(s.data) < p.size {
		if i < 0 && len(in.partials) == maxPartials {
			return // the sender tries again
		}
		if s.expires = e.after(errandPatience * e.Silence); i < 0 {
			in.partials = append(in.partials, s)
		}
		e.reply(p, pb.Parcel_KIND_RECEIPT, len(s.data))
		return
	}
	if i >= 0 {
		in.partials = slices.Delete(in.partials, i, i+1)
	}
	if !e.Signer.Verify(t.origin.id, parcelText(t, e.ID, p.text, s.data), p.signature) {
		e.env.Count("forgery")
		return
	}
	in.delivered.Set(t, true, maxReceipts)
	e.env.Deliver(t.origin.id, p.text, s.data, true)
	e.reply(p, pb.Parcel_KIND_RECEIPT, p.size)
}

func (e *Engine) tickInbox() {
	e.inbox.partials = slices.DeleteFunc(e.inbox.partials, func(s *partialSend) bool { return e.due(s.expires) })
}
