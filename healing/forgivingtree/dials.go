package forgivingtree

import (
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// EarlyDials returns the hosts to which this one's assignment has it send rewires.
// The hosts below it in the suspect's will are left out, since they dial upwards.
func (h *healer) EarlyDials(suspect protocol.Host, _ *healing.Will) []protocol.Host {
	a := h.assignments[suspect]
	hosts := []protocol.Host{a.portion.aboveSlot, a.portion.aboveInner, a.portion.top}
	for _, v := range a.position.vertices() {
		hosts = append(hosts, v.host)
	}
	return slices.DeleteFunc(hosts, func(host protocol.Host) bool {
		return host.IsZero() || host == h.self || host == suspect || h.env.IsDead(host)
	})
}
