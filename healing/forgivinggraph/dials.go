package forgivinggraph

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// EarlyDials returns the hosts that this one will probe when the first anchor
// spreads the will. Every anchor holds that will, so each can work out its own
// part, and the wave finds its connections open instead of dialling level by level.
func (h *healer) EarlyDials(suspect protocol.Host, will *healing.Will) (hosts []protocol.Host) {
	anchors := deadWill{suspect, will}.sortedAnchors()
	if len(anchors) < 2 {
		return nil
	}
	self := h.env.Self()
	// reach follows a probe from a place on host from to the first of part.
	var reach func(from protocol.Host, part []ref)
	reach = func(from protocol.Host, part []ref) {
		if len(part) == 0 || from != self && (self.Compare(part[0].host) < 0 || self.Compare(part[len(part)-1].host) > 0) {
			return // this host has no part in it
		}
		// A dead anchor's share falls to the place that would have probed it.
		if to := part[0].host; from != self {
			from = to
		} else if to != from && !h.env.IsDead(to) {
			hosts, from = append(hosts, to), to
		}
		for _, half := range halves(part[1:]) {
			reach(from, half)
		}
	}
	last := len(anchors) - 1
	for _, half := range halves(anchors[1:last]) {
		reach(anchors[0].host, half)
	}
	reach(anchors[0].host, anchors[last:])
	return hosts
}

// sortedAnchors returns each anchor once, in the order that all hosts agree on.
func (l deadWill) sortedAnchors() []ref {
	anchors := slices.AppendSeq(make([]ref, 0, len(l.will.Neighbors)+4), l.anchors)
	slices.SortFunc(anchors, ref.compare)
	return slices.Compact(anchors)
}
