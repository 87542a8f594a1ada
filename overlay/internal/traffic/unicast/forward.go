package unicast

import (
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
		if linked && len(u.queues[l.ID]) < maxParcels {
			onward := *p
			onward.At = next
			u.enqueue(l, &onward)
		} else if !linked && !isReply(p) {
			u.reply(p, pb.Parcel_KIND_BOUNCE, 0)
		}
	}
}

func (u *Router) reply(to *frame.Parcel, kind pb.Parcel_Kind, offset int) {
	u.forward(&frame.Parcel{Kind: kind, Path: to.Path, At: to.At, Boot: to.Boot, Number: to.Number, Offset: offset, Text: u.Name})
}

func (u *Router) enqueue(l *link.Link, p *frame.Parcel) {
	if u.queues == nil {
		u.queues = map[protocol.ID][]*frame.Parcel{}
	}
	u.queues[l.ID] = append(u.queues[l.ID], p)
	l.Wake()
}

// Pending reports whether parcels wait for the link.
func (u *Router) Pending(l *link.Link) bool { return len(u.queues[l.ID]) > 0 }

// Fill adds parcels to the link's next frame until room is used up, and returns their load.
func (u *Router) Fill(l *link.Link, room int) (load int) {
	for u.Pending(l) && load < room {
		p := u.queues[l.ID][0]
		l.Next().Parcels, u.queues[l.ID] = append(l.Next().Parcels, p), u.queues[l.ID][1:]
		load += len(p.Data) + frame.Overhead + 64*len(p.Path)
	}
	return load
}
