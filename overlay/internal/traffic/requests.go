package traffic

import (
	"cmp"
	"fmt"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
)

// Broadcast accepts a message for every node, this one included, or says why
// not. The engine keeps data.
func (e *Engine) Broadcast(topic string, data []byte) error {
	if err := checkMessage(topic, data); err != nil {
		return err
	}
	if e.closed {
		return ErrLeaving
	}
	if e.links.Len() > 0 {
		if e.pace.Reach(e.broadcast.Progress()); !e.pace.Admit(len(data)+frame.Overhead, e.broadcast) {
			e.env.Count("broadcast-refused")
			return ErrBusy
		}
	}
	e.broadcast.Publish(topic, data)
	return nil
}

// HandedOver reports that some neighbour has every broadcast accepted here, so
// that none is lost if this node leaves now.
func (e *Engine) HandedOver() bool { return e.broadcast.HandedOver() }

// Post sends a message to the one node with the given peer ID or name. The
// answer comes once that node has acknowledged it. The engine keeps data.
func (e *Engine) Post(request uint64, to, topic string, data []byte) {
	if e.admit(request, cmp.Or(checkMessage(topic, data), e.checkRequest(to))) {
		e.unicast.Post(request, to, topic, data)
	}
}

// PostInternal sends a message to the overlay of another node, where no application
// sees it. Nothing tells whether it arrives. The engine keeps data, which
// many messages may share, and starts them a few at a time.
func (e *Engine) PostInternal(to protocol.ID, data []byte) error {
	switch {
	case len(data) > MaxInternal:
		return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrTooLarge, len(data), MaxInternal)
	case to.Check() != nil:
		return fmt.Errorf("%w: %q is no peer ID", ErrUnknown, to)
	case e.closed:
		return ErrLeaving
	case e.unicast.InternalFull():
		return ErrBusy
	}
	e.unicast.PostInternal(to, data)
	return nil
}

// Trace finds a path to a node, and measures the round trip to each hop.
func (e *Engine) Trace(request uint64, to string) {
	if e.admit(request, e.checkRequest(to)) {
		e.unicast.Trace(request, to)
	}
}

// Detour finds out whether a path other than the direct link leads to a neighbour.
func (e *Engine) Detour(request uint64, to protocol.ID) {
	if e.admit(request, e.checkRequest(string(to))) {
		e.unicast.Detour(request, to)
	}
}

// Close refuses further messages, and ends the sends and traces under way.
func (e *Engine) Close() {
	e.closed = true
	e.unicast.Abort(ErrLeaving)
}

func (e *Engine) checkRequest(to string) error {
	switch {
	case to == "" || !frame.IsName(to):
		return fmt.Errorf("%w: give a peer ID or a name", ErrUnknown)
	case e.closed:
		return ErrLeaving
	case e.unicast.Full():
		return ErrBusy
	}
	return nil
}

// admit answers a request at once if there is a reason to refuse it.
func (e *Engine) admit(request uint64, refusal error) bool {
	if refusal != nil {
		e.env.Answer(request, nil, refusal)
	}
	return refusal == nil
}
