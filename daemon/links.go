package daemon

import (
	"context"
	"errors"
	"fmt"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	p2p "github.com/libp2p/go-libp2p/core/protocol"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

var errMalformed = errors.New("malformed message")

// dial carries out a Dial, and then serves the connection until it ends.
func (n *Node) dial(d overlay.Dial) {
	addrs := address.Usable(d.Addrs)
	ctx, cancel := context.WithTimeout(n.ctx, n.timing.Dial)
	conn, stream, err := openStream(ctx, n.host, d.Peer, addrs, protocol.LinkStream)
	cancel()
	if err != nil {
		failed := overlay.DialFailed{Dial: d.Dial}
		dialErr, explained := errors.AsType[*transport.DialError](err)
		if explained {
			failed.Refused, failed.Self = dialErr.Refused(), dialErr.Self()
		}
		n.post(arrival{input: failed})
		if explained && n.ctx.Err() == nil {
			n.logDialError(d.Target, dialErr)
		}
		return
	}
	for _, addr := range addrs {
		n.warnings.forget(addr.String())
		if n.targets[addr.String()] == joinFlag {
			n.discovery.Enter(conn.RemotePeer(), addrs)
		}
	}
	n.serve(transport.DialedPipe(stream, conn, n.timing.Dial), conn.RemotePeer(), d.Dial)
}

// openStream dials a peer, or anyone if to is empty, for one stream.
func openStream(ctx context.Context, host *transport.Host, to protocol.ID, addrs []address.Addr, name p2p.ID,
) (conn transport.Conn, stream transport.Stream, err error) {
	var id peer.ID
	if to != "" {
		if id, err = peer.Decode(string(to)); err != nil {
			return conn, stream, fmt.Errorf("%q is no peer ID", to)
		}
	}
	if conn, err = host.Dial(ctx, id, addrs); err != nil {
		return conn, stream, err
	}
	if stream, err = conn.Open(ctx, name); err != nil {
		_ = conn.Close()
	}
	return conn, stream, err
}

func (n *Node) accept(s network.Stream) {
	n.tasks.Go(func() { n.serve(transport.AcceptedPipe(s, n.timing.Dial), s.Conn().RemotePeer(), 0) })
}

// serve posts every input about one connection, which keeps them in order.
func (n *Node) serve(pipe *transport.Pipe, remote peer.ID, dial overlay.DialID) {
	defer context.AfterFunc(n.ctx, pipe.Close)()
	conn := overlay.ConnID(n.lastConn.Add(1))
	n.post(arrival{overlay.Opened{Conn: conn, Peer: protocol.ID(remote.String()), Dial: dial}, pipe})

	receive := func(body []byte) error {
		message, err := overlay.Decode(n.protocol, body)
		if err != nil {
			return fmt.Errorf("%w: %w", errMalformed, err)
		}
		n.post(arrival{input: overlay.Received{Conn: conn, Message: message}})
		return nil
	}
	pipe.Run(receive, func(cause error) {
		n.post(arrival{input: overlay.Closed{Conn: conn}})
		n.logClosed(remote, cause)
	})
}
