package relay

import (
	"bytes"
	"io"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	circuitpb "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/pb"
	"github.com/multiformats/go-multistream"

	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
)

// offer is the stream on which libp2p's relay offers a circuit to a client. It saves two
// round trips: the protocol's name goes out with the first bytes, and the relay reads an
// acceptance at once, so the dialler's handshake follows right behind. The client's own
// answer is checked before its first byte is passed on.
type offer struct {
	network.Stream
	negotiated multistream.LazyConn
	// timeout is how long the client has to accept. libp2p gives it a minute, in which
	// redials to a frozen one would use up the dialler's circuits, and hold up its repairs.
	timeout time.Duration
	// presumed is what is left to read of the acceptance.
	presumed bytes.Buffer
	accepted func() error
}

func newOffer(stream network.Stream, timeout time.Duration) *offer {
	o := &offer{Stream: stream, negotiated: multistream.NewMSSelect(stream, stream.Protocol()), timeout: timeout}
	o.accepted = sync.OnceValue(o.awaitAcceptance)
	acceptance := &circuitpb.StopMessage{Type: circuitpb.StopMessage_STATUS.Enum(), Status: circuitpb.Status_OK.Enum()}
	_ = protoio.Write(&o.presumed, acceptance) // a buffer takes it
	return o
}

func (o *offer) awaitAcceptance() error {
	_ = o.SetReadDeadline(time.Now().Add(o.timeout))
	var answer circuitpb.StopMessage
	if protoio.Read(o.negotiated, &answer, transport.MaxMessage) != nil ||
		answer.GetType() != circuitpb.StopMessage_STATUS || answer.GetStatus() != circuitpb.Status_OK {
		// This has the relay close the circuit. A reset could overtake its answer to the dialler.
		return io.EOF
	}
	return o.SetReadDeadline(time.Time{})
}

// SetDeadline bounds the writing of the offer by the timeout too.
func (o *offer) SetDeadline(deadline time.Time) error {
	if !deadline.IsZero() {
		deadline = time.Now().Add(o.timeout)
	}
	return o.Stream.SetDeadline(deadline)
}

func (o *offer) Read(p []byte) (int, error) {
	if o.presumed.Len() > 0 {
		return o.presumed.Read(p)
	}
	if err := o.accepted(); err != nil {
		return 0, err
	}
	return o.negotiated.Read(p)
}

func (o *offer) Write(p []byte) (int, error) { return o.negotiated.Write(p) }
