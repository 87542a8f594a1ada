package transport

import (
	"fmt"
	"testing"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/healnode/healnode/protocol"
)

// libp2p exempts loopback from its limits, so no test on sockets would notice
// them. This one only asks the resource manager.
func TestLimitsFitAHubBehindOneGatewayAndAreFinite(t *testing.T) {
	resources, err := newResourceManager()
	must(t, err)
	defer resources.Close()
	gateway := ma.StringCast("/ip4/172.17.0.1/tcp/7420")

	links := 0
	for ; links <= maxConns; links++ {
		conn, err := resources.OpenConnection(network.DirInbound, true, gateway)
		if err != nil {
			break
		}
		id := peer.ID(fmt.Sprint(links))
		must(t, conn.SetPeer(id))
		stream, err := resources.OpenStream(id, network.DirInbound)
		must(t, err)
		must(t, stream.SetProtocol(protocol.LinkStream))
		must(t, stream.ReserveMemory(streamWindow, network.ReservationPriorityAlways))
	}
	if links < protocol.MaxLinks || links > maxConns {
		t.Errorf("%d links were let in", links)
	}
}
