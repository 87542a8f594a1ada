package transport

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/protocol"
)

// reaper clears up after peers that dialled this host. They close their own
// connections, unless they froze, vanished or are no healnode.
type reaper struct {
	stop, stopped chan struct{}
}

func startReaper(n network.Network, grace time.Duration) *reaper {
	// The swarm stores the public key of every peer that it accepts, for ever.
	n.Notify(&network.NotifyBundle{DisconnectedF: func(_ network.Network, c network.Conn) {
		if c.RemotePeer() != n.LocalPeer() {
			n.Peerstore().RemovePeer(c.RemotePeer())
		}
	}})

	r := &reaper{stop: make(chan struct{}), stopped: make(chan struct{})}
	go func() {
		defer close(r.stopped)
		ticker := time.NewTicker(grace / 4)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				reap(n.Conns(), grace)
			case <-r.stop:
				return
			}
		}
	}()
	return r
}

func reap(conns []network.Conn, grace time.Duration) {
	lasts := func(s network.Stream) bool {
		return s.Protocol() == protocol.LinkStream || s.Protocol() == protocol.FollowStream
	}
	for _, c := range conns {
		if time.Since(c.Stat().Opened) > grace && !slices.ContainsFunc(c.GetStreams(), lasts) {
			_ = c.Close()
		}
	}
}

func (r *reaper) Close() error {
	close(r.stop)
	<-r.stopped
	return nil
}
