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
	resources, err := newResourceManager(ampleFiles)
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

func TestWhatPeersOpenLeavesRoomForDials(t *testing.T) {
	for _, files := range []int{1024, ampleFiles} {
		resources, err := newResourceManager(files)
		must(t, err)
		defer resources.Close()
		gateway := ma.StringCast("/ip4/172.17.0.1/tcp/7420")
		fill := func(dir network.Direction, streamsEach int) (conns int) {
			for ; ; conns++ {
				conn, err := resources.OpenConnection(dir, true, gateway)
				if err != nil {
					return conns
				}
				id := peer.ID(fmt.Sprint(dir, conns))
				must(t, conn.SetPeer(id))
				for range streamsEach {
					stream, err := resources.OpenStream(id, dir)
					if err == nil {
						must(t, stream.SetProtocol(protocol.LinkStream))
						err = stream.ReserveMemory(streamWindow, network.ReservationPriorityAlways)
					}
					if err != nil && dir == network.DirOutbound {
						return conns
					}
				}
			}
		}
		if inbound := fill(network.DirInbound, 3) + scaled(maxHandshakes, files); inbound > files*3/4 {
			t.Errorf("peers can take %d of %d files", inbound, files)
		}
		if dials := fill(network.DirOutbound, 1); dials < protocol.MaxLinks {
			t.Errorf("with %d files, there is room for %d dials", files, dials)
		}
	}
}
