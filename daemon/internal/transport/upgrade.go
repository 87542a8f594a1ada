package transport

import (
	"context"
	"errors"
	"io"
	"net"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/pnet"
	core "github.com/libp2p/go-libp2p/core/transport"
	protector "github.com/libp2p/go-libp2p/p2p/net/pnet"
	manet "github.com/multiformats/go-multiaddr/net"
)

// thriftyUpgrader turns TCP connections into libp2p's with the same bytes as the
// Upgrader in it, but in fewer packets and one round trip less. It applies the
// network key itself, since it works on both sides of that layer.
type thriftyUpgrader struct {
	core.Upgrader
	key pnet.PSK
}

func (u thriftyUpgrader) Upgrade(ctx context.Context, t core.Transport, raw manet.Conn, dir network.Direction, id peer.ID,
	scope network.ConnManagementScope,
) (core.CapableConn, error) {
	conn, err := u.protect(raw, scope)
	if err != nil {
		return nil, err
	}
	if dir == network.DirOutbound {
		conn = layered{&presumption{Conn: conn, unread: agreement}, raw}
	}
	return u.Upgrader.Upgrade(ctx, t, conn, dir, id, scope)
}

func (u thriftyUpgrader) UpgradeListener(t core.Transport, l manet.Listener) core.Listener {
	return u.UpgradeGatedMaListener(t, u.GateMaListener(l))
}

func (u thriftyUpgrader) UpgradeGatedMaListener(t core.Transport, l core.GatedMaListener) core.Listener {
	return u.Upgrader.UpgradeGatedMaListener(t, protectedListener{l, u})
}

// protect releases the connection and its scope if it fails.
func (u thriftyUpgrader) protect(raw manet.Conn, scope network.ConnManagementScope) (_ manet.Conn, err error) {
	var conn net.Conn = newWire(raw)
	if u.key != nil {
		if conn, err = protector.NewProtectedConn(u.key, conn); err != nil {
			scope.Done()
			return nil, errors.Join(err, raw.Close())
		}
	}
	return layered{conn, raw}, nil
}

type protectedListener struct {
	core.GatedMaListener
	upgrader thriftyUpgrader
}

func (l protectedListener) Accept() (manet.Conn, network.ConnManagementScope, error) {
	raw, scope, err := l.GatedMaListener.Accept()
	if err != nil {
		return nil, nil, err
	}
	conn, err := l.upgrader.protect(raw, scope)
	return conn, scope, err
}

// layered is a connection with the addresses of the one beneath it.
type layered struct {
	net.Conn
	network.ConnMultiaddrs
}

// agreement is what a peer answers, in multistream-select, when asked for Noise.
const agreement = "\x13/multistream/1.0.0\n\x07/noise\n"

var errNoAgreement = errors.New("the peer did not agree to Noise")

// presumption lets a dialler start its handshake without waiting to hear that the
// peer speaks Noise. It gives libp2p the agreement at once, and holds the peer to
// it before passing on anything else.
type presumption struct {
	net.Conn
	unread    string
	confirmed bool
}

func (p *presumption) Read(b []byte) (int, error) {
	if p.unread != "" {
		n := copy(b, p.unread)
		p.unread = p.unread[n:]
		return n, nil
	}
	if !p.confirmed {
		// Byte by byte, since a refusal is shorter than the agreement.
		for i, got := 0, make([]byte, 1); i < len(agreement); i++ {
			if _, err := io.ReadFull(p.Conn, got); err != nil {
				return 0, err
			}
			if got[0] != agreement[i] {
				return 0, errNoAgreement
			}
		}
		p.confirmed = true
	}
	return p.Conn.Read(b)
}
