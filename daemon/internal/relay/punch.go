package relay

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/p2p/protocol/holepunch/pb"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
)

// maxAnswers is how many requests to punch a node serves at a time.
const maxAnswers = 32

// Puncher speaks DCUtR: the ends of a circuit tell each other where their NATs show
// them, and then both dial at the same moment, so that each NAT takes the other's
// packets for answers. Each punch has a port of its own.
type Puncher struct {
	Host *transport.Host
	// Timeout bounds a punch.
	Timeout time.Duration
}

// Serve answers the requests of others, until ctx ends.
func (p Puncher) Serve(ctx context.Context) {
	turns := make(chan struct{}, maxAnswers)
	p.Host.OnPunch(func(circuit transport.Conn, s transport.Stream) {
		defer s.Close()
		select {
		case turns <- struct{}{}:
			defer func() { <-turns }()
			_ = p.answer(ctx, circuit, s) // the asker reports a failure
		default:
		}
	})
}

// Punch returns a direct connection to the far end of a circuit. It is the caller's,
// as one that it had dialled.
func (p Puncher) Punch(ctx context.Context, circuit transport.Conn) (transport.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, p.Timeout)
	defer cancel()
	s, err := circuit.Open(ctx, transport.PunchStream)
	if err != nil {
		return transport.Conn{}, err
	}
	defer s.Close()
	defer context.AfterFunc(ctx, func() { _ = s.Reset() })()
	// This opens the stream, so that both ends prepare at once, and the round trip
	// below is only that.
	if _, err := s.Write(nil); err != nil {
		return transport.Conn{}, err
	}
	port, err := openPort(ctx, p.Host, circuit)
	if err != nil {
		return transport.Conn{}, err
	}
	defer port.close()

	start := time.Now()
	if err := sendConnect(s, port.observed); err != nil {
		return transport.Conn{}, err
	}
	theirs, err := readConnect(s)
	if err != nil {
		return transport.Conn{}, err
	}
	oneWay := time.Since(start) / 2
	if err := protoio.Write(s, &pb.HolePunch{Type: pb.HolePunch_SYNC.Enum()}); err != nil {
		return transport.Conn{}, err
	}
	raw, err := port.meet(ctx, theirs, oneWay)
	if err != nil {
		return transport.Conn{}, err
	}
	return p.Host.Upgrade(ctx, transport.Punched(raw), circuit.RemotePeer())
}

func (p Puncher) answer(ctx context.Context, circuit transport.Conn, s transport.Stream) error {
	ctx, cancel := context.WithTimeout(ctx, p.Timeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = s.Reset() })()
	port, err := openPort(ctx, p.Host, circuit)
	if err != nil {
		return err
	}
	defer port.close()

	theirs, err := readConnect(s)
	if err != nil {
		return err
	}
	if err := sendConnect(s, port.observed); err != nil {
		return err
	}
	if _, err := read(s, pb.HolePunch_SYNC); err != nil {
		return err
	}
	raw, err := port.meet(ctx, theirs, 0)
	if err == nil {
		p.Host.Adopt(transport.Punched(raw))
	}
	return err
}

func sendConnect(s transport.Stream, observed address.Addr) error {
	return protoio.Write(s, &pb.HolePunch{
		Type: pb.HolePunch_CONNECT.Enum(), ObsAddrs: [][]byte{ma.StringCast(observed.String()).Bytes()},
	})
}

func readConnect(s transport.Stream) (address.Addr, error) {
	message, err := read(s, pb.HolePunch_CONNECT)
	if err != nil {
		return address.Addr{}, err
	}
	for _, encoded := range message.GetObsAddrs() {
		if observed, err := ma.NewMultiaddrBytes(encoded); err == nil {
			if addr := address.FromMultiaddr(observed); addr.IP().IsValid() && addr.Dialable() == nil {
				return addr, nil
			}
		}
	}
	return address.Addr{}, errors.New("the peer names no TCP address to punch at")
}

func read(s transport.Stream, want pb.HolePunch_Type) (*pb.HolePunch, error) {
	message := new(pb.HolePunch)
	if err := protoio.Read(s, message, transport.MaxMessage); err != nil {
		return nil, err
	}
	if message.GetType() != want {
		return nil, fmt.Errorf("the peer sent %s in place of %s", message.GetType(), want)
	}
	return message, nil
}
