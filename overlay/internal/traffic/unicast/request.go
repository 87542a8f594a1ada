package unicast

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// A request is a Post, Trace or Detour of this node's own.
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

	// avoid is the neighbour whose link a detour must not use.
	avoid protocol.ID
	// A post has a message, of which offset bytes have arrived.
	tracing bool
	topic   string
	data    []byte
	offset  int
	// hops are those traced so far, or the target of a post that is done.
	hops []Hop

	sentAt, retryAt time.Duration
	// movedAt is when the request began, or last got a receipt.
	movedAt time.Duration
}

func (u *Router) newTicket() frame.Ticket {
	u.lastNumber++
	return frame.Ticket{Origin: u.Self, Number: u.lastNumber}
}

func (u *Router) begin(r *request) {
	r.ticket, r.movedAt = u.newTicket(), u.timer.Now()
	u.active = append(u.active, r)
	// A trace is to show the overlay as it is now.
	if known := u.routes.Get(r.query); !r.tracing && u.timer.Now() < known.expires {
		u.follow(r, known.path)
	} else {
		u.findPath(r)
	}
}

func (u *Router) findPath(r *request) {
	u.routes.Set(r.query, route{}, maxRoutes)
	r.path, r.search, r.retryAt = nil, u.newTicket(), u.timer.After(3*u.Silence)
	if !u.Search(frame.Find{Ticket: r.search, Query: cmp.Or(string(r.target), r.query)}, r.avoid) {
		u.pause(r)
	}
}

// pause leaves a repair a moment before the next search.
func (u *Router) pause(r *request) {
	r.path, r.search, r.retryAt = nil, frame.Ticket{}, u.timer.After(u.Heartbeat/10+(u.timer.Now()-r.movedAt)/2)
}

// OnFound takes the result of a search.
func (u *Router) OnFound(a frame.Found) {
	i := slices.IndexFunc(u.active, func(r *request) bool { return r.search == a.Ticket })
	if i < 0 {
		return
	}
	switch r := u.active[i]; {
	case len(a.Paths) == 1 && r.avoid != "":
		u.finish(r, nil)
	case len(a.Paths) == 1:
		u.routes.Set(r.query, route{a.Paths[0], u.timer.Now() + patience*u.Silence}, maxRoutes)
		u.follow(r, a.Paths[0])
	case len(a.Paths) > 1:
		ids := make([]protocol.ID, len(a.Paths))
		for j, path := range a.Paths {
			ids[j] = frame.Last(path)
		}
		slices.Sort(ids)
		u.finish(r, fmt.Errorf("%w: %q is the name of %v; give one of these peer IDs", ErrAmbiguous, r.query, ids))
	case a.Unsure || u.timer.Now() < r.movedAt+u.Silence:
		// After many deaths at once, a piece can be cut off for a moment unawares.
		u.pause(r)
	case r.target != "" && !r.tracing:
		u.finish(r, fmt.Errorf("%w: %q is gone, and did not acknowledge the message", ErrDead, r.query))
	case a.Mourned:
		u.finish(r, fmt.Errorf("%w: %q was a member, and has died or left", ErrDead, r.query))
	default:
		u.finish(r, fmt.Errorf("%w: no live node has the peer ID or name %q; \"healnode graph\" lists them", ErrUnknown, r.query))
	}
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
		p.Offset, p.Size, p.Text, p.Data = r.offset, len(r.data), r.topic, r.data[r.offset:end:end]
		if end == len(r.data) {
			p.Signature = u.Signer.Sign(frame.SendText(r.ticket, r.target, r.topic, r.data))
		}
	}
	r.sentAt, r.retryAt = u.timer.Now(), u.timer.After(u.Silence/2)
	u.forward(p)
}

func (u *Router) onReply(p *frame.Parcel) {
	i := slices.IndexFunc(u.active, func(r *request) bool { return r.ticket == p.Ticket() })
	if i < 0 {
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
		if !current || len(p.Path) != min(len(r.hops)+2, len(r.path)) {
			return
		}
		if r.hops, r.movedAt = append(r.hops, hop), u.timer.Now(); len(p.Path) == len(r.path) {
			u.env.Traced(r.hops)
			u.finish(r, nil)
		} else {
			u.dispatch(r)
		}
	case p.Offset >= len(r.data):
		r.hops = []Hop{hop}
		u.finish(r, nil)
	case p.Offset != r.offset:
		r.offset, r.movedAt = p.Offset, u.timer.Now()
		if r.path != nil {
			u.dispatch(r)
		}
	}
}

func (u *Router) tickRequests() {
	for _, r := range slices.Clone(u.active) {
		switch {
		case u.timer.Due(r.movedAt + patience*u.Silence):
			u.finish(r, fmt.Errorf("%w from %q in %s; it may or may not have been reached", ErrNoReceipt, r.query, patience*u.Silence))
		case u.timer.Due(r.retryAt):
			u.findPath(r)
		}
	}
}

func (u *Router) finish(r *request, err error) {
	u.active = slices.DeleteFunc(u.active, func(other *request) bool { return other == r })
	if err != nil {
		r.hops = nil
	}
	u.env.Answer(r.id, r.hops, err)
}
