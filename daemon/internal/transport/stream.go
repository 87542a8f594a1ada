package transport

import (
	"context"
	"fmt"

	"github.com/libp2p/go-libp2p/core/peer"
	p2p "github.com/libp2p/go-libp2p/core/protocol"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/protocol"
)

// OpenStream dials a peer, or anyone if to is empty, for one stream.
func (h *Host) OpenStream(ctx context.Context, to protocol.ID, addrs []address.Addr, name p2p.ID,
) (conn Conn, stream Stream, err error) {
	var id peer.ID
	if to != "" {
		if id, err = peer.Decode(string(to)); err != nil {
			return conn, stream, fmt.Errorf("%q is no peer ID", to)
		}
	}
	if conn, err = h.Dial(ctx, id, addrs); err != nil {
		return conn, stream, err
	}
	if stream, err = conn.Open(ctx, name); err != nil {
		_ = conn.Close()
	}
	return conn, stream, err
}
