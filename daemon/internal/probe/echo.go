package probe

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// echoBytes fills a packet on any path, even one with jumbo frames.
const echoBytes = 16 << 10

// ErrLargePackets says that a path carries small packets and loses large ones. A link
// over it comes up, and fails at its first long message.
var ErrLargePackets = errors.New("small packets get through, but large ones are lost")

// ServeEcho answers an echo stream.
func (p Prober) ServeEcho(s network.Stream) {
	defer s.Close()
	_ = s.SetDeadline(time.Now().Add(4 * p.DialTimeout))
	_, _ = io.CopyN(s, s, echoBytes)
}

// TryLargePackets returns an ErrLargePackets if the target echoes one byte, and then
// not many. Otherwise it returns nil, also for a node that is too old to echo.
func (p Prober) TryLargePackets(ctx context.Context, target overlay.Target) error {
	dialling, cancel := context.WithTimeout(ctx, p.DialTimeout)
	defer cancel()
	conn, stream, err := p.Host.OpenStream(dialling, target.Peer, address.Usable(target.Addrs), protocol.EchoStream)
	if err != nil {
		return nil
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	echo := func(size int, patience time.Duration) error {
		_ = stream.SetDeadline(time.Now().Add(patience))
		data := make([]byte, size)
		_, err := stream.Write(data)
		if err == nil {
			_, err = io.ReadFull(stream, data)
		}
		return err
	}
	if echo(1, p.DialTimeout) != nil || !os.IsTimeout(echo(echoBytes-1, 2*p.DialTimeout)) {
		return nil
	}
	return fmt.Errorf("%s: %w, so a link fails at its first long message; lower the MTU of both hosts to that of the path, "+
		`or let ICMP "packet too big" through the firewalls`, HostPorts(target.Addrs), ErrLargePackets)
}
