package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	circuitpb "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/pb"
	circuitv2 "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"

	"github.com/healnode/healnode/daemon/internal/protoio"
)

var errNotAtRelay = errors.New("that node is not connected to it; it is down, or has moved to another relay")

// request is a stream on which a relay has been asked for a reservation or a circuit.
// It can be written to at once, and its first Read takes the relay's answer.
type request struct {
	Stream
	// answer waits for the relay, and returns nil if it has granted the request.
	answer func() error
	// heard says that something has followed the answer, and refusal why nothing will.
	heard   bool
	refusal error
}

// Reserve makes or renews a reservation, by which others can reach this host
// through the relay for as long as the relay grants and the connection lasts.
func (hop *Hop) Reserve(ctx context.Context) error {
	asked, err := hop.ask(ctx, &circuitpb.HopMessage{Type: circuitpb.HopMessage_RESERVE.Enum()})
	if err != nil {
		return err
	}
	if err := asked.answer(); err != nil {
		_ = asked.Reset()
		return err
	}
	_ = asked.Close()
	return nil
}

// ask sends a message, whose answer must come before ctx ends.
func (hop *Hop) ask(ctx context.Context, message *circuitpb.HopMessage) (*request, error) {
	stream, err := hop.conn.Open(ctx, circuitv2.ProtoIDv2Hop)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = stream.Reset() })
	unsent := protoio.Write(stream, message)
	return &request{Stream: stream, answer: sync.OnceValue(func() error {
		var answer circuitpb.HopMessage
		err := unsent
		if err == nil {
			err = protoio.Read(stream, &answer, MaxMessage)
		}
		if stop(); errors.Is(ctx.Err(), context.DeadlineExceeded) {
			hop.retire()
		}
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			return fmt.Errorf("it does not relay: %w", err)
		}
		return explainStatus(answer.GetStatus())
	})}, nil
}

func (r *request) Read(p []byte) (int, error) {
	if r.refusal = r.answer(); r.refusal != nil {
		return 0, r.refusal
	}
	n, err := r.Stream.Read(p)
	// A member grants a circuit before its client has accepted, and closes it if that does not.
	if r.heard = r.heard || n > 0; !r.heard && errors.Is(err, io.EOF) {
		r.refusal = errNotAtRelay
	}
	return n, err
}

func explainStatus(status circuitpb.Status) error {
	switch status {
	case circuitpb.Status_OK:
		return nil
	case circuitpb.Status_NO_RESERVATION, circuitpb.Status_CONNECTION_FAILED:
		return errNotAtRelay
	case circuitpb.Status_RESOURCE_LIMIT_EXCEEDED, circuitpb.Status_RESERVATION_REFUSED:
		return errors.New("it carries all that it may; open the port of more hosts, so that they relay too")
	case circuitpb.Status_PERMISSION_DENIED:
		return errors.New("it relays for members only")
	}
	return fmt.Errorf("it answers %s", status)
}
