package unicast

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol/pb"
)

// A partial is a long message for this node, of which only a part has come.
type partial struct {
	ticket  frame.Ticket
	data    []byte
	expires time.Duration
}

// accept takes in a parcel for this node. The receipt says how much of the
// message is here, so the sender goes on from there by whatever path.
func (u *Router) accept(p *frame.Parcel) {
	t := p.Ticket()
	if p.Kind == pb.Parcel_KIND_PROBE || u.history.has(t) {
		u.reply(p, pb.Parcel_KIND_RECEIPT, p.Size)
		return
	}
	i := slices.IndexFunc(u.partials, func(m *partial) bool { return m.ticket == t })
	m := &partial{ticket: t}
	switch {
	case i >= 0:
		m = u.partials[i]
	case u.history.mayHaveHad(t):
		u.env.Count("send-too-old")
		return
	}
	if p.Offset == units(t, len(m.data)) && len(m.data)+len(p.Data) <= MaxInternal {
		m.data = append(m.data, p.Data...)
	}

	switch arrived := units(t, len(m.data)); {
	case arrived >= p.Size:
		u.partials = slices.DeleteFunc(u.partials, func(other *partial) bool { return other == m })
		u.deliver(p, m.data)
	case i < 0 && len(u.partials) == maxPartials:
		u.reply(p, pb.Parcel_KIND_RECEIPT, 0) // the sender tries again
	default:
		if m.expires = u.timer.After(patience * u.Silence); i < 0 {
			u.partials = append(u.partials, m)
		}
		u.reply(p, pb.Parcel_KIND_RECEIPT, arrived)
	}
}

// deliver hands over a whole message, given its last parcel.
func (u *Router) deliver(last *frame.Parcel, data []byte) {
	t := last.Ticket()
	if !u.Signer.Verify(t.Origin.ID, signedText(t, u.Self.ID, last.Text, data), last.Signature) {
		u.env.Count("forgery")
		return
	}
	if !u.history.add(t, u.timer.Now()) {
		return // the sender tries again
	}
	if isInternal(t) {
		u.env.DeliverInternal(t.Origin.ID, data)
	} else {
		u.env.Deliver(t.Origin.ID, last.Text, data, true)
	}
	u.reply(last, pb.Parcel_KIND_RECEIPT, last.Size)
}

func (u *Router) tickPartials() {
	u.partials = slices.DeleteFunc(u.partials, func(m *partial) bool { return u.timer.Due(m.expires) })
}
