package daemon

import (
	"context"
	"errors"
	"log/slog"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/relay"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// This file carries out the effects by which a node gets to peers that it cannot dial.

var errNoCircuit = errors.New("there is no relayed connection to the peer")

// reservation is one that the overlay has asked for. Only the loop touches it.
type reservation struct {
	end  context.CancelFunc
	held bool
}

func (n *Node) serveRelays(p plan) {
	n.relay = relay.NewService(n.host, n.timing.Dial, p.NoRelay)
	n.puncher().Serve(n.ctx)
}

func (n *Node) puncher() relay.Puncher { return relay.Puncher{Host: n.host, Timeout: n.timing.Dial} }

// peerID returns an ID that no peer has for a malformed one. An empty one would match any.
func peerID(id protocol.ID) peer.ID {
	decoded, err := peer.Decode(string(id))
	if err != nil {
		return "?"
	}
	return decoded
}

func (n *Node) probe(e overlay.Probe) {
	ctx, cancel := context.WithTimeout(n.ctx, n.timing.Dial)
	defer cancel()
	conn, err := n.host.Dial(ctx, peerID(e.Peer), address.Direct(address.Usable(e.Addrs)))
	n.post(arrival{input: overlay.Probed{Peer: e.Peer, Reached: err == nil}})
	if err == nil {
		_ = conn.Close()
	}
}

func (n *Node) dialVia(e overlay.DialVia) {
	ctx, cancel := context.WithTimeout(n.ctx, n.timing.Dial)
	conn, err := n.host.DialVia(ctx, peerID(e.Peer), peerID(e.Relay.Peer), address.Usable(e.Relay.Addrs))
	cancel()
	if err = n.link(e.Dial, conn, err); err != nil {
		n.log.Debug("cannot link through a relay", "peer", e.Peer, "relay", e.Relay.Peer, "error", err)
	}
}

func (l *loop) punch(e overlay.Punch) {
	id := peerID(e.Peer)
	var circuit transport.Conn
	for _, pipe := range l.pipes {
		if conn := pipe.Conn(); conn.RemotePeer() == id && transport.Via(conn).Relayed() {
			circuit = conn
		}
	}
	l.tasks.Go(func() {
		conn, err := transport.Conn{}, errNoCircuit
		if circuit.CapableConn != nil {
			conn, err = l.puncher().Punch(l.ctx, circuit)
		}
		if err == nil {
			l.log.Info("punched a direct connection", "peer", e.Peer)
		}
		if err = l.link(e.Dial, conn, err); err != nil && l.ctx.Err() == nil {
			level := slog.LevelDebug
			if l.warnings.isNew(string(e.Peer), "punch") {
				level = slog.LevelInfo
			}
			l.log.Log(l.ctx, level, "the link stays relayed", "peer", e.Peer, "error", err)
		}
	})
}

// link answers a DialVia or a Punch with its result, and then serves the connection
// until it ends. It returns why there was none.
func (n *Node) link(dial overlay.DialID, conn transport.Conn, err error) error {
	var stream transport.Stream
	if err == nil {
		if stream, err = conn.Open(n.ctx, protocol.LinkStream); err != nil {
			_ = conn.Close()
		}
	}
	if err != nil {
		n.post(arrival{input: overlay.DialFailed{Dial: dial}})
		return err
	}
	n.serve(linkConn{pipe: transport.DialedPipe(stream, conn, n.timing.Dial), ends: conn, remote: conn.RemotePeer(), dial: dial})
	return nil
}

func (l *loop) reserve(e overlay.Reserve) {
	if r := l.reservations[e.Relay]; r != nil {
		if r.held {
			l.tasks.Go(func() { l.reportReservation(e.Relay, r, true) })
		}
		return
	}
	ctx, cancel := context.WithCancel(l.ctx)
	r := &reservation{end: cancel}
	l.reservations[e.Relay] = r
	l.tasks.Go(func() {
		defer cancel()
		held := func() { l.reportReservation(e.Relay, r, true) }
		err := relay.Reserve(ctx, l.host, peerID(e.Relay), address.Usable(e.Addrs), l.timing.Dial, held)
		if ctx.Err() == nil {
			l.reportReservation(e.Relay, r, false)
			l.log.Debug("no reservation", "relay", e.Relay, "error", err)
		}
	})
}

// reportReservation drops the news of one that the overlay has since given up.
func (n *Node) reportReservation(at protocol.ID, r *reservation, held bool) {
	_ = n.call(n.ctx, func(l *loop) { // it fails only if the node has stopped
		if l.reservations[at] != r {
			return
		}
		if r.held = held; !held {
			delete(l.reservations, at)
		}
		l.handle(overlay.Reserved{Relay: at, Held: held})
		l.advertiseCircuits()
	})
}

func (l *loop) unreserve(e overlay.Unreserve) {
	if r := l.reservations[e.Relay]; r != nil {
		r.end()
		delete(l.reservations, e.Relay)
	}
	l.advertiseCircuits()
}

// advertiseCircuits has the DHT name the node's relays, as the overlay does.
func (l *loop) advertiseCircuits() {
	if len(l.reservations)+len(l.circuits) == 0 {
		return
	}
	if circuits := l.core.CircuitAddrs(); !slices.Equal(circuits, l.circuits) {
		l.circuits = circuits
		l.host.AdvertiseCircuits(address.Usable(circuits))
		l.discovery.RelaysChanged()
		l.log.Info("the relays changed", "circuits", circuits)
	}
}

// introducePrivate tells the DHT which members have relays. It may have met them
// before they did, and would wait out a dial to each.
func (l *loop) introducePrivate() {
	members, _ := l.core.Members()
	for _, m := range members {
		if m.Status == overlay.Alive && slices.ContainsFunc(m.Addrs, address.NamesCircuit) {
			l.discovery.Relayed(peerID(m.ID), address.Usable(m.Addrs))
		}
	}
}
