package discovery

import (
	"context"
	"errors"
	"io"

	pb "github.com/libp2p/go-libp2p-kad-dht/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/protocol"
)

// dhtHost is the host as the DHT sees it: connected to nobody, until a session
// dials.
type dhtHost struct{ host.Host }

func (h dhtHost) Network() network.Network { return unconnected{h.Host.Network()} }

func (h dhtHost) Connect(ctx context.Context, to peer.AddrInfo) error {
	session, err := sessionOf(ctx)
	if err == nil {
		_, err = session.connect(ctx, to.ID)
	}
	return err
}

type unconnected struct{ network.Network }

func (unconnected) Connectedness(peer.ID) network.Connectedness { return network.NotConnected }

// messenger sends the DHT's requests. Each names its sender among its
// CloserPeers, a field that requests otherwise leave empty, so that a node
// learns of whoever asks it, as in Kademlia. That keeps out of routing tables
// those who only connect: observers, and nodes of other overlays.
type messenger struct{ *Service }

func (messenger) OnDisconnect(context.Context, peer.ID) {}

func (m messenger) SendMessage(ctx context.Context, to peer.ID, message *pb.Message) error {
	_, err := m.SendRequest(ctx, to, message)
	return err
}

func (m messenger) SendRequest(ctx context.Context, to peer.ID, request *pb.Message) (*pb.Message, error) {
	session, err := sessionOf(ctx)
	if err != nil {
		return nil, err
	}
	conn, err := session.connect(ctx, to)
	if err != nil {
		return nil, err
	}
	request = proto.CloneOf(request)
	request.CloserPeers = append(request.CloserPeers, m.wirePeer(m.host.ID()))
	response, err := m.exchange(ctx, conn, request)
	if err != nil {
		if ctx.Err() == nil {
			session.fail(to, err)
		}
		return nil, err
	}
	session.succeed(to)
	m.learn(to, response.GetCloserPeers())
	return response, nil
}

// exchange waits also where the answer is only the end of the stream, so that
// the request has been handled before the session hangs up.
func (m messenger) exchange(ctx context.Context, conn transport.Conn, request *pb.Message) (*pb.Message, error) {
	ctx, cancel := context.WithTimeout(ctx, m.step)
	defer cancel()
	stream, err := conn.Open(ctx, m.stream)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()

	if err := errors.Join(protoio.Write(stream, request), stream.CloseWrite()); err != nil {
		return nil, err
	}
	response := new(pb.Message)
	err = protoio.Read(stream, response, protocol.MaxFrame)
	if errors.Is(err, io.EOF) && request.GetType() == pb.Message_ADD_PROVIDER {
		return response, nil
	}
	if err != nil {
		return nil, err
	}
	return response, nil
}

func (s *Service) onRequest(_ context.Context, stream network.Stream, request *pb.Message) {
	s.learn(stream.Conn().RemotePeer(), request.GetCloserPeers())
	if request.GetType() == pb.Message_PING {
		request.CloserPeers = s.introductions() // the DHT answers a ping with the request itself
		s.passOn()
	}
}

// learn takes in the peers that a live member named. What it says of itself
// replaces what was known.
func (s *Service) learn(member peer.ID, named []*pb.Message_Peer) {
	var own []address.Addr
	for _, p := range named[:min(len(named), maxIntroduced+1)] {
		switch id, err := peer.IDFromBytes(p.GetId()); {
		case err != nil:
		case id == member:
			own = usable(p.Addresses())
		default:
			s.book.hear(id, usable(p.Addresses()))
		}
	}
	if own == nil {
		own = s.book.addrsOf(member)
	}
	if own == nil {
		own = s.addrsOf(member)
	}
	s.met(member, own)
}

func (s *Service) wirePeer(id peer.ID) *pb.Message_Peer {
	p := &pb.Message_Peer{Id: []byte(id)}
	for _, addr := range s.host.Peerstore().Addrs(id) {
		p.Addrs = append(p.Addrs, addr.Bytes())
	}
	return p
}

func usable(multiaddrs []ma.Multiaddr) []address.Addr {
	texts := make([]string, len(multiaddrs))
	for i, addr := range multiaddrs {
		texts[i] = addr.String()
	}
	return address.Usable(texts)
}
