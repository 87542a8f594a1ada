package overlay

import (
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// A dialledNode takes connections from the peer "a".
type dialledNode struct{ *Node }

func newDialledNode() dialledNode {
	return dialledNode{New(Config{
		ID: "me", Protocol: protocols.All()[0], MaxTrees: 1, Timing: LAN(),
		Signer: trustingSigner{}, LogBytes: 4 * MaxMessage, LogTime: time.Minute,
	}, State{})}
}

// sends returns what the node sends on conn in answer to the inputs.
func (n dialledNode) sends(conn ConnID, inputs ...Input) (sent string) {
	for _, in := range inputs {
		for _, effect := range n.Handle(0, in) {
			if send, ok := effect.(Send); ok && send.Conn == conn {
				sent += send.Message.String() + "; "
			}
		}
	}
	return sent
}

// accept opens conn from the given process of the peer.
func (n dialledNode) accept(conn ConnID, process uint64, early bool, features ...protocol.Feature) (sent string) {
	return n.sends(conn, Opened{Conn: conn, Peer: "a"}, Received{conn, &wire.Hello{
		Host: protocol.NewHost("a", process, nil), Protocol: n.cfg.Protocol.Name, Boot: process, Early: early, Features: features,
	}})
}

func (n dialledNode) carriesTraffic(conn ConnID) bool {
	return strings.Contains(n.sends(conn, Broadcast{Topic: "t"}), "traffic")
}

func TestAnEarlyConnectionCarriesTrafficOnlyWithTheFeature(t *testing.T) {
	for _, features := range [][]protocol.Feature{nil, {protocol.FeatureTemporaryLinks}} {
		n := newDialledNode()
		if n.accept(1, 1, true, features...); n.carriesTraffic(1) != (features != nil) {
			t.Errorf("a peer with the features %v is sent traffic: %t", features, features == nil)
		}
	}
}

// Traffic outlasts an incarnation, and would go on counting on the link.
func TestANodeThatReturnsDropsItsTemporaryLinks(t *testing.T) {
	n := newDialledNode()
	n.accept(1, 1, true, protocol.FeatureTemporaryLinks)
	n.sends(1, Received{1, &wire.Obituary{Incarnation: 1}})
	if n.accept(2, 1, false, protocol.FeatureTemporaryLinks); n.self.Incarnation() != 2 || n.carriesTraffic(2) {
		t.Errorf("in incarnation %d, the temporary link of the first is still in use", n.self.Incarnation())
	}
}

// A restarted node may dial early while the far end still holds a connection to its
// last process, and so takes it for a possible clone.
func TestMessagesBehindAChallengedHelloWaitForItsAdmission(t *testing.T) {
	n := newDialledNode()
	n.accept(1, 1, false)
	n.sends(1, Received{1, &wire.WillUpdate{Version: 1, Set: []healing.Neighbor{{Host: n.self, Near: 1}}}})

	if sent := n.accept(2, 2, true) + n.sends(2, Received{2, &wire.Ping{}}); sent != "" {
		t.Errorf("a possible clone was sent %q", sent)
	}
	if sent := n.sends(2, Closed{Conn: 1}); !strings.HasPrefix(sent, "hello") || !strings.Contains(sent, "pong") {
		t.Errorf("once the old process had gone, the new one was sent %q; want a hello and a pong", sent)
	}
}
