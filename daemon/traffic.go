package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/healnode/healnode/overlay"
)

// Broadcast sends a message to every node, this one included. It returns once
// the message is accepted, and blocks while the overlay is not keeping up.
// After an error the message was not sent. The limits are overlay.MaxMessage
// and overlay.MaxTopic, and the caller may reuse data.
//
// Every node that is a member now, and stays alive, gets it once and in the
// order accepted, or else an overlay.Gap event.
func (n *Node) Broadcast(ctx context.Context, topic string, data []byte) error {
	data = bytes.Clone(data)
	return whileBusy(ctx, func() error { return n.offer(ctx, topic, data) })
}

// Send sends a message to the node with the given peer ID or name, and returns
// once that node has acknowledged it. The message arrives at most once. After
// overlay.ErrNoReceipt, or once ctx has ended, it may or may not have. A target
// that is not one live node is overlay.ErrUnknown, ErrDead or ErrAmbiguous.
func (n *Node) Send(ctx context.Context, to, topic string, data []byte) (target overlay.Hop, err error) {
	data = bytes.Clone(data)
	err = whileBusy(ctx, func() (err error) {
		target, err = n.deliver(ctx, to, topic, data)
		return err
	})
	return target, err
}

// Trace returns the nodes on a path to the one with the given peer ID or name,
// each with the round trip to it.
func (n *Node) Trace(ctx context.Context, to string) ([]overlay.Hop, error) {
	return n.ask(ctx, func(id overlay.RequestID) overlay.Input { return overlay.Trace{Request: id, To: to} })
}

// offer and deliver keep data, and fail with overlay.ErrBusy rather than wait.
func (n *Node) offer(ctx context.Context, topic string, data []byte) error {
	_, err := n.ask(ctx, func(id overlay.RequestID) overlay.Input {
		return overlay.Broadcast{Request: id, Topic: topic, Data: data}
	})
	return err
}

func (n *Node) deliver(ctx context.Context, to, topic string, data []byte) (overlay.Hop, error) {
	hops, err := n.ask(ctx, func(id overlay.RequestID) overlay.Input {
		return overlay.Post{Request: id, To: to, Topic: topic, Data: data}
	})
	if err != nil {
		return overlay.Hop{}, err
	}
	return hops[0], nil
}

// whileBusy repeats try for as long as the overlay asks the sender to slow down.
func whileBusy(ctx context.Context, try func() error) error {
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		err := try()
		if !errors.Is(err, overlay.ErrBusy) {
			return err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return fmt.Errorf("%w (%w)", err, ctx.Err())
		}
	}
}
