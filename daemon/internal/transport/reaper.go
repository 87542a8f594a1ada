package transport

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	p2p "github.com/libp2p/go-libp2p/core/protocol"

	"github.com/healnode/healnode/protocol"
)

// reaper closes a swarm's idle connections. A peer that dialled this host closes
// its own, unless it froze, vanished or is no healnode.
type reaper struct {
	swarm         network.Network
	grace         time.Duration
	stop, stopped chan struct{}

	mu sync.Mutex
	// used holds the peers with which an application had a stream within grace.
	used map[peer.ID]time.Time
}

func startReaper(n network.Network, grace time.Duration) *reaper {
	// The swarm stores the public key of every peer that it meets, for ever.
	n.Notify(&network.NotifyBundle{DisconnectedF: func(_ network.Network, c network.Conn) {
		if c.RemotePeer() != n.LocalPeer() {
			n.Peerstore().RemovePeer(c.RemotePeer())
		}
	}})

	r := &reaper{swarm: n, grace: grace, stop: make(chan struct{}), stopped: make(chan struct{}), used: map[peer.ID]time.Time{}}
	go func() {
		defer close(r.stopped)
		ticker := time.NewTicker(grace / 4)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				r.reap()
			case <-r.stop:
				return
			}
		}
	}()
	return r
}

// spare keeps the connections to a peer for another grace.
func (r *reaper) spare(id peer.ID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.used[id] = time.Now()
}

func (r *reaper) reap() {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.used, func(_ peer.ID, at time.Time) bool { return time.Since(at) > r.grace })
	lasts := func(s network.Stream) bool {
		return s.Protocol() == protocol.LinkStream || s.Protocol() == protocol.FollowStream
	}
	for _, c := range r.swarm.Conns() {
		streams := c.GetStreams()
		if slices.ContainsFunc(streams, func(s network.Stream) bool { return isApplication(s.Protocol()) }) {
			r.used[c.RemotePeer()] = time.Now()
		}
		if _, used := r.used[c.RemotePeer()]; !used && time.Since(c.Stat().Opened) > r.grace && !slices.ContainsFunc(streams, lasts) {
			_ = c.Close()
		}
	}
}

func isApplication(name p2p.ID) bool {
	return name != "" && name != identifyStream && !strings.HasPrefix(string(name), "/healnode/")
}

func (r *reaper) Close() error {
	close(r.stop)
	<-r.stopped
	return nil
}
