package unicast

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol/pb"
)

// inbox puts together the messages that are sent to this node alone.
type inbox struct {
	partials []*partialSend
	// delivered keeps a message that is sent again from being delivered again.
	delivered ordered.Recent[frame.Ticket, bool]
}

type partialSend struct {
	ticket  frame.Ticket
	data    []byte
	expires time.Duration
}

// accept takes in a parcel for this node. The receipt says how much of the
// message is here, so the sender goes on from there by whatever path.
func (u *Router) accept(p *frame.Parcel) {
	in, t := &u.inbox, p.Ticket()
	if p.Kind == pb.Parcel_KIND_PROBE || in.delivered.Get(t) {
		u.reply(p, pb.Parcel_KIND_RECEIPT, p.Size)
		return
	}
	i := slices.IndexFunc(in.partials, func(s *partialSend) bool { return s.ticket == t })
	s := &partialSend{ticket: t}
	if i >= 0 {
		s = in.partials[i]
	}
	if p.Offset == len(s.data) {
		s.data = append(s.data, p.Data...)
	}

	if len(s.data) < p.Size {
		if i < 0 && len(in.partials) == maxPartials {
			return // the sender tries again
		}
		if s.expires = u.timer.After(patience * u.Silence); i < 0 {
			in.partials = append(in.partials, s)
		}
		u.reply(p, pb.Parcel_KIND_RECEIPT, len(s.data))
		return
	}
	if i >= 0 {
		in.partials = slices.Delete(in.partials, i, i+1)
	}
	if !u.Signer.Verify(t.Origin.ID, frame.SendText(t, u.Self.ID, p.Text, s.data), p.Signature) {
		u.env.Count("forgery")
		return
	}
	in.delivered.Set(t, true, maxReceipts)
	u.env.Deliver(t.Origin.ID, p.Text, s.data, true)
	u.reply(p, pb.Parcel_KIND_RECEIPT, p.Size)
}

func (u *Router) tickInbox() {
	u.inbox.partials = slices.DeleteFunc(u.inbox.partials, func(s *partialSend) bool { return u.timer.Due(s.expires) })
}
