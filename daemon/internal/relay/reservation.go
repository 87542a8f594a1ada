package relay

import (
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
)

// renewalInterval is short enough to keep the connection's mapping in a NAT.
const renewalInterval = 20 * time.Second

var errHungUp = errors.New("the relay hung up")

// Reserve holds a reservation at a relay until ctx ends or it is lost, and returns why.
// It calls held once it has it. Each request may take the timeout.
func Reserve(ctx context.Context, h *transport.Host, relay peer.ID, addrs []address.Addr, timeout time.Duration, held func()) error {
	first, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	hop, err := h.Hop(first, relay, addrs)
	if err != nil {
		return err
	}
	defer hop.Release()
	if err = hop.Reserve(first); err == nil {
		held()
	}
	for err == nil {
		select {
		case <-time.After(renewalInterval):
			// A renewal queues behind the circuits' traffic, and is in no hurry.
			renewing, cancel := context.WithTimeout(ctx, max(timeout, renewalInterval/2))
			err = hop.Reserve(renewing)
			cancel()
		case <-hop.Ended():
			err = errHungUp
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}
