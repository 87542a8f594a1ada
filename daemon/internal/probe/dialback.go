package probe

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/healnode/healnode/daemon/internal/address"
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
		text, err := readText(bufio.NewReader(s))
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
		_ = protocol.WriteFrame(s, encodeText(string(cause)))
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
	if err := protocol.WriteFrame(stream, encodeText(addr.String())); err != nil {
		return "", err
	}
	cause, err := readText(bufio.NewReader(stream))
	return transport.Cause(cause), err
}

func encodeText(text string) []byte {
	body, _ := proto.Marshal(wrapperspb.String(text)) // it fails only on text that is no UTF-8
	return body
}

func readText(r *bufio.Reader) (string, error) {
	body, err := protocol.ReadFrame(r)
	if err != nil {
		return "", err
	}
	if len(body) > protocol.MaxAddrBytes {
		return "", fmt.Errorf("malformed message: %d bytes", len(body))
	}
	var text wrapperspb.StringValue
	err = proto.Unmarshal(body, &text)
	return text.GetValue(), err
}
