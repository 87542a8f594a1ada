package sim

import (
	"errors"
	"fmt"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// The scenarios here kill nobody. They load the links, which must cost no message and
// no node. One takes as long as fifty others, so they are few and their overlays small.
const (
	loadEvery    = 256
	maxLoadNodes = 9
)

// loadScenario returns the scenario of load that a seed stands for, if any.
func loadScenario(seed uint64) (_ scenario, ok bool) {
	switch seed % loadEvery {
	case 0:
		return scenario{"saturation", playSaturation}, true
	case loadEvery / 2:
		return scenario{"slow-uplinks", playSlowUplinks}, true
	}
	return scenario{}, false
}

// Up to eight nodes broadcast as fast as they may, over links of which some are slower
// than the rest, until the log has been filled several times.
func playSaturation(t *trial) error {
	for _, node := range t.In(world.Running) {
		t.Limit(node, pick(t, []int{20e6, 100e6, 100e6, 1e9}), pick(t, []time.Duration{200, 1000})*time.Millisecond)
	}
	return t.undisturbed(func() error {
		return t.saturate(t.some(t.In(world.Running), 5+t.rand.IntN(4)), pick(t, []int{100_000, overlay.MaxMessage}), 4*world.LogBytes)
	})
}

// The node with the most links broadcasts one message of the largest size, and every
// uplink is slow.
func playSlowUplinks(t *trial) error {
	rate, queue, hub := pick(t, []int{256e3, 1e6}), pick(t, []time.Duration{500, 1000, 10_000})*time.Millisecond, 0
	for _, node := range t.In(world.Running) {
		if t.Limit(node, rate, queue); len(t.Status(node).Links) > len(t.Status(hub).Links) {
			hub = node
		}
	}
	return t.undisturbed(func() error { return t.ledger.send(hub, -1, overlay.MaxMessage).err })
}

// undisturbed applies a load, and waits until all is delivered. No link may change
// meanwhile, and no node may be told of a gap.
func (t *trial) undisturbed(load func() error) error {
	t.RunFor(quietSpell)
	t.OnEvent = func(node int, e overlay.Event) {
		t.ledger.fail(fmt.Errorf("under load, %s saw %s %s", world.ID(node), e.Type, e.Peer))
	}
	err := errors.Join(load(), t.ledger.await(15*time.Minute))
	if gaps := len(t.ledger.gapped); gaps > 0 {
		err = errors.Join(fmt.Errorf("%d nodes were told of a gap", gaps), err)
	}
	return err
}

// saturate has each sender broadcast whenever it may, until so many bytes are accepted.
func (t *trial) saturate(senders []int, size, total int) error {
	for end := t.Now() + 15*time.Minute; total > 0 && t.ledger.problem == nil; t.RunFor(50 * time.Millisecond) {
		if t.Now() > end {
			return fmt.Errorf("the senders are stuck, with %d bytes to go", total)
		}
		for _, node := range senders {
			for total > 0 && t.ledger.offer(node, size) {
				total -= size
			}
		}
	}
	return nil
}
