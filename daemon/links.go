package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

var errMalformed = errors.New("malformed message")

// dial carries out a Dial, and then serves the connection until it ends.
func (n *Node) dial(d overlay.Dial) {
	addrs := address.Direct(address.Usable(d.Addrs))
	ctx, cancel := context.WithTimeout(n.ctx, n.timing.Dial)
	conn, stream, err := n.host.OpenStream(ctx, d.Peer, addrs, protocol.LinkStream)
	cancel()
	if err != nil {
		n.failDial(d, err)
		return
	}
	l := linkConn{pipe: transport.DialedPipe(stream, conn, n.timing.Dial), ends: conn, remote: conn.RemotePeer(), dial: d.Dial}
	for _, addr := range addrs {
		n.warnings.forget(addr.String())
		if n.targets[addr.String()] == joinFlag {
			l.entry = addrs
		}
	}
	n.serve(l)
}

func (n *Node) failDial(d overlay.Dial, err error) {
	failed := overlay.DialFailed{Dial: d.Dial}
	dialErr, explained := errors.AsType[*transport.DialError](err)
	if explained {
		failed.Refused, failed.MayBeFirewall = dialErr.Refused(), dialErr.MayBeFirewall()
		failed.Self, failed.Copy = dialErr.Self(), dialErr.Has(transport.Copy)
	}
	n.post(arrival{input: failed})
	if explained && n.ctx.Err() == nil {
		n.logDialError(d.Target, dialErr.WithoutSelf())
	}
}

func (n *Node) accept(s network.Stream) {
	n.tasks.Go(func() {
		n.serve(linkConn{pipe: transport.AcceptedPipe(s, n.timing.Dial), ends: s.Conn(), remote: s.Conn().RemotePeer()})
	})
}

// linkConn is a connection with a link stream on it.
type linkConn struct {
	pipe   *transport.Pipe
	ends   network.ConnMultiaddrs
	remote peer.ID
	// dial is 0 if the peer dialled.
	dial overlay.DialID
	// entry are the --join addresses that led to the peer, if any did.
	entry []address.Addr
}

// serve posts every input about one connection, which keeps them in order.
func (n *Node) serve(l linkConn) {
	via := transport.Via(l.ends)
	if !via.Relayed() {
		n.host.NoteLink(l.remote, address.FromMultiaddr(l.ends.RemoteMultiaddr()).IP())
		defer n.relay.Admit(l.remote)()
	}
	held := n.own.advertiser.Use(address.FromMultiaddr(l.ends.LocalMultiaddr()).IP(), l.dial == 0 && !via.Relayed())
	defer context.AfterFunc(held, l.pipe.Abort)()
	defer context.AfterFunc(n.ctx, l.pipe.Close)()
	conn := overlay.ConnID(n.lastConn.Add(1))
	n.post(arrival{overlay.Opened{Conn: conn, Peer: protocol.ID(l.remote.String()), Dial: l.dial, Via: protocol.ID(via.Relay.String())}, l.pipe})

	receive := func(body []byte) error {
		message, err := overlay.Decode(n.protocol, body)
		if err != nil {
			return fmt.Errorf("%w: %w", errMalformed, err)
		}
		if l.entry != nil {
			// The DHT dials the peer again, and behind a balancer the --join address
			// would lead to another. Its Hello has its own.
			n.discovery.Enter(l.remote, slices.Concat(l.entry, addrsIn(body)))
			l.entry = nil
		}
		if mayHoldNames(body) {
			n.host.Names().Prefetch(addrsIn(body))
		}
		n.post(arrival{input: overlay.Received{Conn: conn, Message: message}})
		return nil
	}
	l.pipe.Run(receive, func(cause error) {
		// A circuit also ends in good order when its relay dies.
		n.post(arrival{input: overlay.Closed{Conn: conn, Reset: !errors.Is(cause, io.EOF) || via.Relayed()}})
		n.logClosed(l.remote, cause)
	})
}
