package overlay

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/protocol"
)

// Why a base edge was not removed.
var (
	ErrNoEdge   = errors.New("no such base edge")
	ErrOnlyPath = errors.New("removing it would split the overlay")
)

// removals are the RemovePeer requests that wait to hear of another path to their
// peer. The traffic engine bounds them, as it does all its searches.
type removals struct{ waiting []*removal }

type removal struct {
	request RequestID
	peer    protocol.ID
	// searched says that the search has ended, and err how.
	searched bool
	err      error
}

func (rs *removals) start(n *Node, in RemovePeer) {
	ids := n.edges.Named(in.Peer)
	if in.Peer == "" {
		ids = n.edges.At(dial.Target(in.Target))
	}
	// After a host is replaced, its name fits two edges, and the dead one is in the way.
	if dead := slices.DeleteFunc(slices.Clone(ids), n.edges.Claims); len(dead) == 1 {
		ids = dead
	}
	answer := Answer{Request: in.Request}
	switch {
	case n.departure.requested:
		answer.Err = ErrLeaving
	case len(ids) > 1:
		answer.Err = ambiguous(cmp.Or(in.Peer, strings.Join(in.Target.Addrs, " ")), ids, func(id protocol.ID) (protocol.ID, MemberStatus) {
			if n.edges.Claims(id) {
				return id, Alive
			}
			return id, deadEdge
		})
	case len(ids) == 0:
		if in.Peer != "" || !n.edges.Undeclare(dial.Target(in.Target)) {
			answer.Err = fmt.Errorf("%w; \"healnode peers\" lists them", ErrNoEdge)
		}
	case !n.edges.Claims(ids[0]):
		n.edges.Drop(ids[0])
	default:
		rs.waiting = append(rs.waiting, &removal{request: in.Request, peer: ids[0]})
		n.traffic.Detour(uint64(in.Request), ids[0])
		return
	}
	n.out.do(answer)
}

// searched takes the traffic engine's answer to a request, if that is a removal's.
func (rs *removals) searched(request RequestID, err error) bool {
	i := slices.IndexFunc(rs.waiting, func(r *removal) bool { return r.request == request })
	if i >= 0 {
		rs.waiting[i].searched, rs.waiting[i].err = true, err
	}
	return i >= 0
}

func (rs *removals) tick(n *Node) {
	rs.waiting = slices.DeleteFunc(rs.waiting, func(r *removal) bool {
		switch {
		case !r.searched:
			return false
		case r.err == nil && !n.departure.announced:
			n.edges.Drop(r.peer)
		case r.err == nil:
			r.err = ErrLeaving
		case errors.Is(r.err, ErrUnknown), errors.Is(r.err, ErrDead), errors.Is(r.err, ErrNoReceipt):
			r.err = fmt.Errorf("%w: no other path leads to %s; add another base edge first", ErrOnlyPath, r.peer)
		}
		n.out.do(Answer{Request: r.request, Err: r.err})
		return true
	})
}
