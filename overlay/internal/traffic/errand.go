package traffic

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Hop is a node on a path, and the round trip to it along that path.
type Hop struct {
	ID        protocol.ID
	Name      string
	RoundTrip time.Duration
}

type errands struct {
	active []*errand
	routes ordered.Recent[string, route]
	// lastNumber numbers errands and searches.
	lastNumber uint64
}

type route struct {
	path    []protocol.ID
	expires time.Duration
}

// An errand is a Post, Trace or Detour of this node's own.
type errand struct {
	request uint64
	ticket  ticket
	// query is whom the caller named. target is the node that it first led to, and
	// the only one tried after that, so that two never both get the message.
	query  string
	target protocol.ID
	// path is nil while the errand has none, and search is then the one under way.
	path   []protocol.ID
	search ticket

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
	// movedAt is when the errand began, or last got a receipt.
	movedAt time.Duration
}

// errandPatience, in units of Silence, is how long an errand may make no
// progress. It covers noticing a silent death on the path, and the repair.
const errandPatience = 5

// Post sends a message to the one node with the given peer ID or name. The
// answer comes once that node has acknowledged it. The engine keeps data.
func (e *Engine) Post(request uint64, to, topic string, data []byte) {
	if err := checkMessage(topic, data); err != nil {
		e.env.Answer(request, nil, err)
		return
	}
	e.begin(&errand{request: request, query: to, topic: topic, data: data})
}

// Trace finds a path to a node, and measures the round trip to each hop.
func (e *Engine) Trace(request uint64, to string) {
	e.begin(&errand{request: request, query: to, tracing: true})
}

// Detour finds out whether a path other than the direct link leads to a neighbour.
func (e *Engine) Detour(request uint64, to protocol.ID) {
	e.begin(&errand{request: request, query: string(to), tracing: true, avoid: to})
}

func (e *Engine) newTicket() ticket {
	e.errands.lastNumber++
	return ticket{e.self(), e.errands.lastNumber}
}

func (e *Engine) begin(r *errand) {
	switch {
	case !isName(r.query) || r.query == "":
		e.env.Answer(r.request, nil, fmt.Errorf("%w: give a peer ID or a name", ErrUnknown))
		return
	case e.closed:
		e.env.Answer(r.request, nil, ErrLeaving)
		return
	case len(e.errands.active) == maxErrands:
		e.env.Answer(r.request, nil, ErrBusy)
		return
	}
	r.ticket, r.movedAt = e.newTicket(), e.env.Now()
	e.errands.active = append(e.errands.active, r)
	// A trace is to show the overlay as it is now.
	if known := e.errands.routes.Get(r.query); !r.tracing && e.env.Now() < known.expires {
		e.setOut(r, known.path)
	} else {
		e.lookFor(r)
	}
}

func (e *Engine) lookFor(r *errand) {
	e.errands.routes.Set(r.query, route{}, maxRoutes)
	r.path, r.search, r.retryAt = nil, e.newTicket(), e.after(3*e.Silence)
	if !e.startSearch(find{r.search, cmp.Or(string(r.target), r.query)}, "", r.avoid) {
		e.pause(r)
	}
}

// pause leaves a repair a moment before the next search.
func (e *Engine) pause(r *errand) {
	r.path, r.search, r.retryAt = nil, ticket{}, e.after(e.Heartbeat/10+(e.env.Now()-r.movedAt)/2)
}

func (e *Engine) onSearched(a found) {
	i := slices.IndexFunc(e.errands.active, func(r *errand) bool { return r.search == a.ticket })
	if i < 0 {
		return
	}
	switch r := e.errands.active[i]; {
	case len(a.paths) == 1 && r.avoid != "":
		e.finish(r, nil)
	case len(a.paths) == 1:
		e.errands.routes.Set(r.query, route{a.paths[0], e.env.Now() + errandPatience*e.Silence}, maxRoutes)
		e.setOut(r, a.paths[0])
	case len(a.paths) > 1:
		ids := make([]protocol.ID, len(a.paths))
		for j, path := range a.paths {
			ids[j] = last(path)
		}
		slices.Sort(ids)
		e.finish(r, fmt.Errorf("%w: %q is the name of %v; give one of these peer IDs", ErrAmbiguous, r.query, ids))
	case a.unsure || e.env.Now() < r.movedAt+e.Silence:
		// After many deaths at once, a piece can be cut off for a moment unawares.
		e.pause(r)
	case r.target != "" && !r.tracing:
		e.finish(r, fmt.Errorf("%w: %q is gone, and did not acknowledge the message", ErrDead, r.query))
	case a.mourned:
		e.finish(r, fmt.Errorf("%w: %q was a member, and has died or left", ErrDead, r.query))
	default:
		e.finish(r, fmt.Errorf("%w: no live node has the peer ID or name %q; \"healnode graph\" lists them", ErrUnknown, r.query))
	}
}

func (e *Engine) setOut(r *errand, path []protocol.ID) {
	r.path, r.search, r.target, r.hops = path, ticket{}, last(path), nil
	e.dispatch(r)
}

// dispatch sends the next piece of the message, or a probe to the next hop.
func (e *Engine) dispatch(r *errand) {
	p := &parcel{path: r.path, boot: e.Boot, number: r.ticket.number}
	if r.tracing {
		p.kind, p.path = pb.Parcel_KIND_PROBE, r.path[:min(len(r.hops)+2, len(r.path))]
	} else {
		end := min(r.offset+pieceSize, len(r.data))
		p.offset, p.size, p.text, p.data = r.offset, len(r.data), r.topic, r.data[r.offset:end:end]
		if end == len(r.data) {
			p.signature = e.Signer.Sign(parcelText(r.ticket, r.target, r.topic, r.data))
		}
	}
	r.sentAt, r.retryAt = e.env.Now(), e.after(e.Silence/2)
	e.route(p)
}

func (e *Engine) onReturned(p *parcel) {
	i := slices.IndexFunc(e.errands.active, func(r *errand) bool { return r.ticket == p.ticket() })
	if i < 0 {
		return
	}
	r := e.errands.active[i]
	hop := Hop{ID: last(p.path), Name: p.text, RoundTrip: e.env.Now() - r.sentAt}
	current := len(p.path) <= len(r.path) && slices.Equal(p.path, r.path[:len(p.path)])
	switch {
	case p.kind == pb.Parcel_KIND_BOUNCE:
		if current {
			e.env.Count("route-broken")
			e.pause(r)
		}
	case r.tracing:
		if !current || len(p.path) != min(len(r.hops)+2, len(r.path)) {
			return
		}
		if r.hops, r.movedAt = append(r.hops, hop), e.env.Now(); len(p.path) == len(r.path) {
			e.env.Traced(r.hops)
			e.finish(r, nil)
		} else {
			e.dispatch(r)
		}
	case p.offset >= len(r.data):
		r.hops = []Hop{hop}
		e.finish(r, nil)
	case p.offset != r.offset:
		r.offset, r.movedAt = p.offset, e.env.Now()
		if r.path != nil {
			e.dispatch(r)
		}
	}
}

func (e *Engine) tickErrands() {
	for _, r := range slices.Clone(e.errands.active) {
		switch {
		case e.due(r.movedAt + errandPatience*e.Silence):
			e.finish(r, fmt.Errorf("%w from %q in %s; it may or may not have been reached", ErrNoReceipt, r.query, errandPatience*e.Silence))
		case e.due(r.retryAt):
			e.lookFor(r)
		}
	}
}

func (e *Engine) finish(r *errand, err error) {
	e.errands.active = slices.DeleteFunc(e.errands.active, func(other *errand) bool { return other == r })
	if err != nil {
		r.hops = nil
	}
	e.env.Answer(r.request, r.hops, err)
}
