package unicast

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/link"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// isReply reports that p travels back along its path.
func isReply(p *frame.Parcel) bool {
	return p.Kind == pb.Parcel_KIND_RECEIPT || p.Kind == pb.Parcel_KIND_BOUNCE
}

func (u *Router) onParcel(l *link.Link, p *frame.Parcel) {
	sender := p.At - 1
	if isReply(p) {
		sender = p.At + 1
	}
	if p.Path[p.At] == u.Self.ID && sender >= 0 && sender < len(p.Path) && p.Path[sender] == l.ID {
		u.forward(p)
	}
}

// forward takes a parcel that is at this node one step further.
func (u *Router) forward(p *frame.Parcel) {
	next := p.At + 1
	if isReply(p) {
		next = p.At - 1
	}
	switch {
	case next < 0:
		u.onReply(p)
	case next == len(p.Path):
		u.accept(p)
	default:
		l, linked := u.links.Get(p.Path[next])
		if linked {
			onward := *p
			onward.At = next
			u.enqueue(l, &onward)
		} else if !isReply(p) {
			u.reply(p, pb.Parcel_KIND_BOUNCE, 0)
		}
	}
}

func (u *Router) reply(to *frame.Parcel, kind pb.Parcel_Kind, offset int) {
	u.forward(&frame.Parcel{Kind: kind, Path: to.Path, At: to.At, Boot: to.Boot, Number: to.Number, Offset: offset, Text: u.Name})
}

// A queue is the parcels that wait for one link's window. It is never empty.
type queue struct {
	parcels []*frame.Parcel
	load    int
}

func loadOf(p *frame.Parcel) int {
	return len(p.Data) + len(p.Text) + len(p.Signature) + 64*(1+len(p.Path))
}

func (u *Router) enqueue(l *link.Link, p *frame.Parcel) {
	q := u.queues[l.ID]
	if q == nil {
		if q = new(queue); u.queues == nil {
			u.queues = map[protocol.ID]*queue{}
		}
		u.queues[l.ID] = q
	}
	// A sender that has timed out repeats a piece, which on a slow link may still be here.
	same := func(other *frame.Parcel) bool {
		return other.Number == p.Number && other.Offset == p.Offset && other.Kind == p.Kind && other.Boot == p.Boot && slices.Equal(other.Path, p.Path)
	}
	if q.load+loadOf(p) <= maxQueued && !slices.ContainsFunc(q.parcels, same) {
		q.parcels, q.load = append(q.parcels, p), q.load+loadOf(p)
		l.Wake()
	}
}

// Pending reports whether parcels wait for the link.
func (u *Router) Pending(l *link.Link) bool { return u.queues[l.ID] != nil }

// Fill adds parcels to the link's next frame for as long as they fit.
func (u *Router) Fill(l *link.Link, room *link.Room) {
	for q := u.queues[l.ID]; u.Pending(l) && room.Take(loadOf(q.parcels[0])); {
		p := q.parcels[0]
		l.Next().Parcels = append(l.Next().Parcels, p)
		if q.parcels, q.load = q.parcels[1:], q.load-loadOf(p); len(q.parcels) == 0 {
			delete(u.queues, l.ID)
		}
	}
}
