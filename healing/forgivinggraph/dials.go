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
	var scratch [64]ref
	anchors := deadWill{suspect, will}.sortedAnchors(scratch[:0])
	if len(anchors) < 2 {
		return nil
	}
	last := len(anchors) - 1
	for _, half := range halves(anchors[1:last]) {
		hosts = h.appendProbed(hosts, anchors[0].host, half)
	}
	return h.appendProbed(hosts, anchors[0].host, anchors[last:])
}

// appendProbed follows a probe from a place on host from to the first of part, and on to
// the rest. It appends the hosts that this one probes on the way.
func (h *healer) appendProbed(hosts []protocol.Host, from protocol.Host, part []ref) []protocol.Host {
	self := h.env.Self()
	if len(part) == 0 || from != self && (self.Compare(part[0].host) < 0 || self.Compare(part[len(part)-1].host) > 0) {
		return hosts // this host has no part in it
	}
	// A dead anchor's share falls to the place that would have probed it.
	if to := part[0].host; from != self {
		from = to
	} else if to != from && !h.env.IsDead(to) {
		hosts, from = append(hosts, to), to
	}
	for _, half := range halves(part[1:]) {
		hosts = h.appendProbed(hosts, from, half)
	}
	return hosts
}

// sortedAnchors returns each anchor once, in the order that all hosts agree on. It uses
// scratch if that has room.
func (l deadWill) sortedAnchors(scratch []ref) []ref {
	anchors := slices.Grow(scratch, len(l.will.Neighbors)+4)
	for anchor := range l.anchors {
		anchors = append(anchors, anchor)
	}
	slices.SortFunc(anchors, ref.compare)
	return slices.Compact(anchors)
}
