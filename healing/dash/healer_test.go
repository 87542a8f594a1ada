package dash

import (
	"testing"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

func TestARemovedEdgeCountsInDeltaOnlyIfItsLinkStays(t *testing.T) {
	plain, tied := protocol.NewHost("a", 1, nil), protocol.NewHost("b", 1, nil)
	h := &healer{edges: map[protocol.ID]protocol.Host{}, links: []protocol.Host{tied}}
	h.EdgeUp(healing.Edge{Number: 1, Peer: plain})
	h.EdgeUp(healing.Edge{Number: 2, Peer: tied})

	if h.EdgeRemoved(healing.Edge{Number: 1, Peer: plain}); h.delta() != 0 {
		t.Errorf("δ is %d after a plain edge has gone, want 0", h.delta())
	}
	if h.EdgeRemoved(healing.Edge{Number: 2, Peer: tied}); h.delta() != 1 || len(h.Links()) != 1 {
		t.Errorf("δ is %d with the healing links %v, want 1 with one", h.delta(), h.Links())
	}
}
