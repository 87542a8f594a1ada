package probe

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// maxDialBacks is how many requests to be dialled a node serves at a time.
const maxDialBacks = 4 * protocol.MaxAddrs

// DialBackHandler serves requests to be dialled back, until ctx ends. It only
// ever greets the identity that asks, at an address that it could as well have
// advertised.
func (p Prober) DialBackHandler(ctx context.Context) network.StreamHandler {
	turns := make(chan struct{}, maxDialBacks)
	return func(s network.Stream) {
		defer s.Close()
		select {
		case turns <- struct{}{}:
			defer func() { <-turns }()
		default:
			return
		}
		_ = s.SetDeadline(time.Now().Add(3 * p.DialTimeout))
		text, err := readText(s)
		addrs := address.Direct(address.Usable([]string{text}))
		if err != nil || len(addrs) == 0 {
			return
		}
		ctx, cancel := context.WithTimeout(ctx, p.DialTimeout)
		defer cancel()
		conn, err := p.Host.Dial(ctx, s.Conn().RemotePeer(), addrs)
		var cause transport.Cause
		if failed, ok := errors.AsType[*transport.DialError](err); ok {
			cause = failed.Failures[0].Cause
		} else if err == nil {
			_ = conn.Close()
		}
		_ = protoio.Write(s, wrapperspb.String(string(cause)))
	}
}

// AskDialBack has the node at helper dial this one at addr. It returns why that
// failed, or "" if it worked.
func (p Prober) AskDialBack(ctx context.Context, helper overlay.Target, addr address.Addr) (transport.Cause, error) {
	ctx, cancel := context.WithTimeout(ctx, 4*p.DialTimeout)
	defer cancel()
	conn, stream, err := p.Host.OpenStream(ctx, helper.Peer, address.Usable(helper.Addrs), protocol.DialBackStream)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if err := protoio.Write(stream, wrapperspb.String(addr.String())); err != nil {
		return "", err
	}
	cause, err := readText(stream)
	return transport.Cause(cause), err
}

func readText(r io.Reader) (string, error) {
	var text wrapperspb.StringValue
	err := protoio.Read(r, &text, protocol.MaxAddrBytes)
	return text.GetValue(), err
}
