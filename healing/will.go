package healing

import (
	"slices"
	"strings"

	"github.com/healnode/healnode/protocol"
)

// Will is what a host tells its neighbours, so that they can find each other
// when it dies.
type Will struct {
	// Version grows with each change within an incarnation.
	Version uint64
	// Neighbors are the links that the host asks for, by ascending peer ID.
	Neighbors []Neighbor
	// Estate is the part that the host's Healer wrote, or nil.
	Estate Message
}

// Neighbor is one link in a will.
type Neighbor struct {
	Host protocol.Host
	// Near is the number of the author's end of the base edge to Host, or 0.
	Near uint64
	// Far is the number of Host's end, or 0 until the edge is established.
	Far uint64
	// StandIn is the author's place that stood for the edge while it was dead.
	StandIn uint64
	// Healing and Bridge are the link's other reasons to exist.
	Healing, Bridge bool
}

// Find returns the index of the neighbour with this ID, or where it belongs.
func (w *Will) Find(id protocol.ID) (index int, found bool) {
	return slices.BinarySearchFunc(w.Neighbors, id, func(n Neighbor, id protocol.ID) int {
		return strings.Compare(string(n.Host.ID()), string(id))
	})
}
