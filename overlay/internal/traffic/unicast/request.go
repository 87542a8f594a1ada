package unicast

import (
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// A request is a send, trace or detour of this node's own.
type request struct {
	id     uint64
	ticket frame.Ticket
	// query is whom the caller named. target is the node that it first led to, and
	// the only one tried after that, so that two never both get the message.
	query  string
	target protocol.ID
	// path is nil while the request has none, and search is then the one under way.
	path   []protocol.ID
	search frame.Ticket
	// tries counts the paths looked for since the request began or last got a receipt.
	tries int

	tracing bool
	// avoid is the neighbour whose link a detour must not use.
	avoid protocol.ID
	// hops are those traced so far, or the target of a send that is done.
	hops []Hop

	// A send has a message, of which offset bytes have arrived.
	topic  string
	data   []byte
	offset int
	// An internal message takes cost of the start window.
	internal bool
	cost     int

	// timeout is how long a parcel may go unanswered.
	timeout         time.Duration
	sentAt, retryAt time.Duration
	// movedAt is when the request began, or last got a receipt.
	movedAt time.Duration
}

func (u *Router) newTicket() frame.Ticket {
	u.lastNumber++
	return frame.Ticket{Origin: u.Self, Number: u.lastNumber}
}

func (u *Router) begin(r *request) {
	r.ticket, r.movedAt, r.timeout = u.newTicket(), u.timer.Now(), u.Silence/2
	if r.internal {
		r.ticket.Number |= internalBit
	}
	u.active = append(u.active, r)
	u.findPath(r)
}

func (u *Router) follow(r *request, path []protocol.ID) {
	r.path, r.search, r.target, r.hops = path, frame.Ticket{}, frame.Last(path), nil
	u.dispatch(r)
}

// dispatch sends the next piece of the message, or a probe to the next hop.
func (u *Router) dispatch(r *request) {
	p := &frame.Parcel{Path: r.path, Boot: u.Self.Boot, Number: r.ticket.Number}
	if r.tracing {
		p.Kind, p.Path = pb.Parcel_KIND_PROBE, r.path[:min(len(r.hops)+2, len(r.path))]
	} else {
		end := min(r.offset+frame.PieceSize, len(r.data))
		p.Offset, p.Size = units(r.ticket, r.offset), units(r.ticket, len(r.data))
		p.Text, p.Data = r.topic, r.data[r.offset:end:end]
		if end == len(r.data) {
			p.Signature = u.Signer.Sign(signedText(r.ticket, r.target, r.topic, r.data))
		}
	}
	r.sentAt, r.retryAt = u.timer.Now(), u.timer.After(r.timeout)
	u.forward(p)
}

func (u *Router) onReply(p *frame.Parcel) {
	i := slices.IndexFunc(u.active, func(r *request) bool { return r.ticket.Number == p.Number })
	if i < 0 || p.Boot != u.Self.Boot {
		return
	}
	r := u.active[i]
	hop := Hop{ID: frame.Last(p.Path), Name: p.Text, RoundTrip: u.timer.Now() - r.sentAt}
	current := len(p.Path) <= len(r.path) && slices.Equal(p.Path, r.path[:len(p.Path)])
	switch {
	case p.Kind == pb.Parcel_KIND_BOUNCE:
		if current {
			u.env.Count("route-broken")
			u.pause(r)
		}
	case r.tracing:
		if current && len(p.Path) == min(len(r.hops)+2, len(r.path)) {
			u.onTraced(r, hop)
		}
	case p.Offset >= units(r.ticket, len(r.data)):
		r.hops = []Hop{hop}
		u.finish(r, nil)
	case p.Offset != units(r.ticket, r.offset):
		if r.offset = p.Offset; r.internal {
			r.offset *= frame.PieceSize
		}
		if u.moved(r); r.path != nil {
			u.dispatch(r)
		}
	case r.internal && r.offset == 0:
		// The target is there, but has no room yet: many nodes may answer one query at once.
		u.moved(r)
	}
}

func (u *Router) onTraced(r *request, hop Hop) {
	u.moved(r)
	if r.hops = append(r.hops, hop); len(r.hops)+1 < len(r.path) {
		u.dispatch(r)
		return
	}
	u.env.Traced(r.hops)
	u.finish(r, nil)
}

// moved notes a receipt. On a slow path the timeout follows the round trip, or every
// piece would be sent twice.
func (u *Router) moved(r *request) {
	r.timeout = min(max(u.Silence/2, 2*(u.timer.Now()-r.movedAt)), 2*u.Silence)
	r.movedAt, r.tries = u.timer.Now(), 1
}

func (u *Router) tickRequests() {
	for _, r := range slices.Clone(u.active) {
		switch {
		case u.timer.Due(r.movedAt + patience*u.Silence):
			u.finish(r, fmt.Errorf("%w from %q in %s; it may or may not have been reached", ErrNoReceipt, r.query, patience*u.Silence))
		case u.timer.Due(r.retryAt):
			u.uncount(r)
			u.findPath(r)
		}
	}
}

func (u *Router) finish(r *request, err error) {
	u.active = slices.DeleteFunc(u.active, func(other *request) bool { return other == r })
	if u.uncount(r); r.internal {
		u.internals--
		return
	}
	if err != nil {
		r.hops = nil
	}
	u.env.Answer(r.id, r.hops, err)
}
