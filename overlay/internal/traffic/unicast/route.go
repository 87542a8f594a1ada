package unicast

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
)

// Route is what a node knows of the way to a peer ID or name without a search.
// The zero Route says that it does not know.
type Route struct {
	// Path leads from this node to the one live match, and includes both.
	Path []protocol.ID
	// Alive says that the one match is held alive, though there may be no Path just now.
	Alive bool
	// Dead says that every match has died or left.
	Dead bool
	// Ambiguous lists the live matches, if there are several.
	Ambiguous []protocol.ID
}

// A foundPath is the result of a search, kept for further sends.
type foundPath struct {
	path    []protocol.ID
	expires time.Duration
}

// trustedTries is how many times in a row a request tries the node's own Route before
// it searches. What the node knows may be out of date, but a search costs every node.
const trustedTries = 3

// findPath sets a request on its way: by the node's own knowledge, by an earlier
// search, or by a new one.
func (u *Router) findPath(r *request) {
	query, first := cmp.Or(string(r.target), r.query), r.tries == 0
	if r.tries++; r.avoid == "" && r.tries%(trustedTries+1) != 0 {
		switch known := u.env.Route(query); {
		case len(known.Path) > 0 && len(known.Path) <= frame.MaxPath:
			u.follow(r, known.Path)
			return
		case len(known.Ambiguous) > 0:
			u.finish(r, r.errAmbiguous(known.Ambiguous))
			return
		case known.Dead:
			u.finish(r, r.errDead())
			return
		}
	}
	// A trace is to show the overlay as it is now.
	if found := u.found.Get(r.query); first && !r.tracing && u.timer.Now() < found.expires {
		u.follow(r, found.path)
		return
	}
	u.found.Set(r.query, foundPath{}, maxFound)
	r.path, r.search, r.retryAt = nil, u.newTicket(), u.timer.After(3*u.Silence)
	if !u.Search(frame.Find{Ticket: r.search, Query: query}, r.avoid) {
		u.pause(r)
	}
}

// pause leaves a repair a moment before the next try.
func (u *Router) pause(r *request) {
	u.uncount(r)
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
		u.found.Set(r.query, foundPath{a.Paths[0], u.timer.Now() + patience*u.Silence}, maxFound)
		u.follow(r, a.Paths[0])
	case len(a.Paths) > 1:
		ids := make([]protocol.ID, len(a.Paths))
		for j, path := range a.Paths {
			ids[j] = frame.Last(path)
		}
		u.finish(r, r.errAmbiguous(ids))
	case a.Unsure || u.timer.Now() < r.movedAt+u.Silence:
		// After many deaths at once, a piece can be cut off for a moment unawares.
		u.pause(r)
	case r.avoid == "" && u.env.Route(cmp.Or(string(r.target), r.query)).Alive:
		// A search between a verdict and its repair finds nobody beyond the dead node.
		u.pause(r)
	case a.Mourned || r.mayHaveArrived():
		u.finish(r, r.errDead())
	default:
		u.finish(r, fmt.Errorf("%w: no live node has the peer ID or name %q; \"healnode graph\" lists them", ErrUnknown, r.query))
	}
}

func (r *request) mayHaveArrived() bool { return r.target != "" && !r.tracing }

func (r *request) errDead() error {
	if r.mayHaveArrived() {
		return fmt.Errorf("%w: %q is gone, and did not acknowledge the message", ErrDead, r.query)
	}
	return fmt.Errorf("%w: %q was a member, and has died or left", ErrDead, r.query)
}

func (r *request) errAmbiguous(ids []protocol.ID) error {
	ids = slices.Sorted(slices.Values(ids))
	return fmt.Errorf("%w: %q is the name of %v; give one of these peer IDs", ErrAmbiguous, r.query, ids[:min(len(ids), 3)])
}
