package link

import "github.com/healnode/healnode/overlay/internal/traffic/frame"

// A piece of 32 KiB occupies an uplink of 256 kbit/s for a second, and overflows the short
// queue of a typical router. TCP then loses heartbeats on the other links, and waits ever
// longer before it repeats them. So while the uplink's window is smaller than a piece, load
// goes in fragments to the peers that understand them, and the next hop puts it together.

// smallWindow is the least that the uplink's window shrinks to for fragments.
const smallWindow = 2 * (heavy + fragmentOverhead)

// fragmentOverhead is what a fragment takes on the wire beyond its data.
const fragmentOverhead = 128

// cutIfSlow turns the load of the next frame into fragments to be sent, if the uplink calls
// for that, and reports whether it did.
func (l *Link) cutIfSlow(load int) bool {
	s := l.set
	if !l.takesFragments || load < heavy {
		return false
	}
	if !s.triedPiece && l.next.HasPieceOver(smallWindow) {
		// The first window is for bursts of small messages. A long one begins more gently.
		s.triedPiece, s.uplink.size = true, smallWindow
	}
	if s.uplink.size >= minWindow || load <= s.uplink.size/2 && s.uplink.underWay()+load <= s.uplink.size {
		return false
	}
	l.outgoing, l.outgoingSent = l.next.CutLoad(), 0
	return true
}

// sendFragment sends the next fragment, if it may. If not, and the uplink's window is not
// the reason, the link waits for an ack of its own.
func (l *Link) sendFragment() (sent, uplinkFull bool) {
	uplink, rest := &l.set.uplink, l.outgoing[l.outgoingSent:]
	// Now and then the uplink runs empty and a probe goes alone, or a path that has grown
	// longer would pass for a queue.
	switch {
	case !l.baseIsStale():
	case l.awaitsAck() && l.flights[len(l.flights)-1].alone:
		// Any other ack is no reason to lose the turn: a probe for the uplink's sake can be
		// under way each time that the turn comes.
		return false, false
	case uplink.underWay() >= noQueue:
		return false, true
	default:
		l.probe()
		return false, false
	}
	size := min(len(rest), max(heavy, uplink.size/4))
	if uplink.underWay()+size+fragmentOverhead > uplink.size {
		return false, true
	}
	l.Next().Fragment = &frame.Fragment{Offset: l.outgoingSent, Last: size == len(rest), Data: rest[:size]}
	if l.outgoingSent += size; size == len(rest) {
		l.outgoing = nil
	}
	l.sendLoad(size + fragmentOverhead)
	return true, false
}

// assemble takes a fragment, and returns the load that it completes, if any. A load that is
// malformed or has a hole is dropped, like a frame that is lost with its connection.
func (l *Link) assemble(f *frame.Fragment) *frame.Frame {
	if f.Offset == 0 {
		l.incoming = nil
	}
	if f.Offset != len(l.incoming) {
		l.incoming = nil
		return nil
	}
	if l.incoming = append(l.incoming, f.Data...); !f.Last {
		return nil
	}
	load, err := frame.DecodeLoad(l.incoming)
	if l.incoming = nil; err != nil {
		return nil
	}
	return load
}
