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
	swarm                  network.Network
	grace                  time.Duration
	stirred, stop, stopped chan struct{}

	mu sync.Mutex
	// used holds the peers with which an application had a stream within grace.
	used map[peer.ID]time.Time
}

func startReaper(n network.Network, grace time.Duration) *reaper {
	r := &reaper{
		swarm: n, grace: grace, used: map[peer.ID]time.Time{},
		stirred: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	n.Notify(&network.NotifyBundle{
		ConnectedF: func(network.Network, network.Conn) { r.stir() },
		// The swarm stores the public key of every peer that it meets, for ever.
		DisconnectedF: func(_ network.Network, c network.Conn) {
			if c.RemotePeer() != n.LocalPeer() {
				n.Peerstore().RemovePeer(c.RemotePeer())
			}
		},
	})
	go r.run()
	return r
}

func (r *reaper) stir() {
	select {
	case r.stirred <- struct{}{}:
	default:
	}
}

// run looks often while there is anything to watch. When every connection is a
// link it hardly wakes, since wake-ups are most of an idle node's CPU time.
func (r *reaper) run() {
	defer close(r.stopped)
	for watching := false; ; {
		wait, stirred := 8*r.grace, r.stirred
		if watching {
			wait, stirred = r.grace/4, nil
		}
		select {
		case <-time.After(wait):
			watching = r.reap()
		case <-stirred:
			watching = true
		case <-r.stop:
			return
		}
	}
}

// spare keeps the connections to a peer for another grace.
func (r *reaper) spare(id peer.ID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.used[id] = time.Now()
	r.stir()
}

// reap reports whether a connection is left that may soon fall idle.
func (r *reaper) reap() (watching bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.used, func(_ peer.ID, at time.Time) bool { return time.Since(at) > r.grace })
	lasts := func(s network.Stream) bool {
		return s.Protocol() == protocol.LinkStream || s.Protocol() == protocol.FollowStream || s.Protocol() == protocol.RollStream ||
			isCircuit(s.Protocol())
	}
	for _, c := range r.swarm.Conns() {
		streams := c.GetStreams()
		if slices.ContainsFunc(streams, func(s network.Stream) bool { return isApplication(s.Protocol()) }) {
			r.used[c.RemotePeer()] = time.Now()
		}
		switch _, used := r.used[c.RemotePeer()]; {
		case slices.ContainsFunc(streams, lasts), connectionOf(c).kept():
		case used || time.Since(c.Stat().Opened) <= r.grace:
			watching = true
		default:
			_ = c.Close()
		}
	}
	return watching
}

func isApplication(name p2p.ID) bool {
	return name != "" && name != identifyStream && name != PunchStream && !isCircuit(name) &&
		!strings.HasPrefix(string(name), "/healnode/")
}

func isCircuit(name p2p.ID) bool { return strings.HasPrefix(string(name), "/libp2p/circuit/relay/") }

func (r *reaper) Close() error {
	close(r.stop)
	<-r.stopped
	return nil
}
