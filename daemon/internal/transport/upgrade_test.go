package transport

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/pnet"
	"github.com/libp2p/go-libp2p/core/sec"
	core "github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	stockupgrader "github.com/libp2p/go-libp2p/p2p/net/upgrader"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multistream"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/daemon/internal/netkey"
)

// stockTransport is libp2p's TCP transport with nothing of this package in it.
// Unless early, it names no muxer inside Noise.
func stockTransport(t *testing.T, key pnet.PSK, early bool) (core.Transport, peer.ID) {
	identity, _, err := crypto.GenerateEd25519Key(nil)
	must(t, err)
	id, err := peer.IDFromPrivateKey(identity)
	must(t, err)
	muxers := []stockupgrader.StreamMuxer{{ID: yamux.ID, Muxer: yamux.DefaultTransport}}
	named := muxers
	if !early {
		named = nil
	}
	// Stock hosts propose TLS first. It is never chosen, so only its name matters.
	tls, err := noise.New("/tls/1.0.0", identity, nil)
	must(t, err)
	security, err := noise.New(noise.ID, identity, named)
	must(t, err)
	upgrade, err := stockupgrader.New([]sec.SecureTransport{tls, security}, muxers, key, nil, nil)
	must(t, err)
	transport, err := tcp.NewTCPTransport(upgrade, nil, nil, tcp.DisableReuseport())
	must(t, err)
	return transport, id
}

func echo(s io.ReadWriteCloser) {
	_, _ = io.Copy(s, s)
	_ = s.Close()
}

// checkEcho sends more than a wire gathers, and than a stream's window holds.
func checkEcho(t *testing.T, conn Conn) {
	t.Helper()
	defer conn.Close()
	s, err := conn.Open(t.Context(), "/echo")
	must(t, err)
	sent := bytes.Repeat([]byte("0123456789a"), 4*streamWindow/10)
	go func() {
		_, _ = s.Write(sent)
		_ = s.CloseWrite()
	}()
	got, err := io.ReadAll(s)
	if must(t, err); !bytes.Equal(got, sent) {
		t.Errorf("the echo of %d bytes differs, and has %d", len(sent), len(got))
	}
}

func TestStockLibp2pDialsAndIsDialled(t *testing.T) {
	for name, key := range map[string]pnet.PSK{"open": nil, "with a key": oldKey.Bytes(), "with a late muxer": oldKey.Bytes()} {
		t.Run(name, func(t *testing.T) {
			h, addr := newHost(t, Options{})
			if key != nil {
				h.SetKeys(netkey.NewRing(false, oldKey))
			}
			h.SetStreamHandler("/echo", func(s network.Stream) { echo(s) })
			stock, stockID := stockTransport(t, key, name != "with a late muxer")
			inbound, err := stock.Dial(t.Context(), Multiaddrs(at(addr))[0], h.ID())
			must(t, err)
			checkEcho(t, Conn{inbound})

			stockAddr := at(loopback.FreeAddr(t))
			listener, err := stock.Listen(Multiaddrs(stockAddr)[0])
			must(t, err)
			defer listener.Close()
			outbound, err := h.Dial(t.Context(), stockID, stockAddr)
			must(t, err)
			accepted, err := listener.Accept()
			must(t, err)
			defer accepted.Close()
			go func() {
				protocols := multistream.NewMultistreamMuxer[string]()
				protocols.AddHandler("/echo", func(_ string, s io.ReadWriteCloser) error { echo(s); return nil })
				if s, err := accepted.AcceptStream(); err == nil {
					_ = protocols.Handle(s)
				}
			}()
			checkEcho(t, outbound)
		})
	}
}

func TestTheHandshakeStartsUnaskedAndARefusalEndsIt(t *testing.T) {
	h, _ := newHost(t, Options{})
	other, _ := newHost(t, Options{})
	addr := loopback.FreeAddr(t)
	loopback.Serve(t, addr, func(conn net.Conn) {
		const firstMessage = 2 + 32 // its length, and an ephemeral key
		if _, err := io.ReadFull(conn, make([]byte, len(agreement)+firstMessage)); err == nil {
			_, _ = io.WriteString(conn, "\x13/multistream/1.0.0\n\x03na\n")
			_, _ = io.Copy(io.Discard, conn)
		}
	})
	ctx, cancel := context.WithTimeout(t.Context(), loopback.Patience)
	defer cancel()
	_, err := h.Dial(ctx, other.ID(), at(addr))
	failed, ok := errors.AsType[*DialError](err)
	if !ok || failed.Failures[0].Cause != NoHandshake || !errors.Is(failed.Failures[0].Err, errNoAgreement) {
		t.Errorf("got error %#v", err)
	}
}
