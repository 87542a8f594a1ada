package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A scenario is a kind of trouble, and what is promised after it.
type scenario struct {
	name string
	play func(*trial) error
}

// scenarios lists those with more room for races more than once. A change here
// changes what every seed means.
func scenarios() []scenario {
	crashes, returns, mixed := scenario{"crashes", playCrashes}, scenario{"returns", playReturns}, scenario{"mixed", playMixed}
	return []scenario{
		crashes, crashes, crashes, crashes, crashes,
		returns, returns, returns,
		mixed, mixed, mixed, mixed,
		{"single-deaths", playSingleDeaths},
		{"partition", playPartition},
		{"one-way-loss", playOneWayLoss},
		{"short-freezes", playShortFreezes},
		{"rolling-restart", playRollingRestart},
	}
}

// allBack is what holds once every node is back, under a protocol that promises it.
var allBack = check.Options{Exact: true, Overlapped: true}

// Nodes die in any number and at any moment, and none comes back: every bound
// holds, with no bridge.
func playCrashes(t *trial) error {
	for range t.rand.IntN(3) {
		t.insert()
		if err := t.Settle(settleLimit); err != nil {
			return fmt.Errorf("after an insertion: %w", err)
		}
	}
	t.strike(t.killOne, t.killMany, t.killInRepair, t.killInRepair, t.leaveSome, t.slowLink)
	t.endFaults()
	return t.expect(check.Options{Overlapped: true}, t.In(world.Running))
}

// When nodes die one at a time, no live member is called failed, and a query has each
// member's answer or knows it dead.
func playSingleDeaths(t *trial) error {
	for range 1 + t.rand.IntN(4) {
		t.census.ask(pick(t, t.In(world.Running)))
		t.pause(10 * time.Millisecond)
		t.killOne()
		if err := t.expect(check.Options{Overlapped: true}, t.In(world.Running)); err != nil {
			return err
		}
	}
	return errors.Join(t.census.await(), t.census.falseFailure, t.census.timeout)
}

// Whatever happened, once every node is back the overlay is G′ again.
func playReturns(t *trial) error {
	t.strike(t.anyFault()...)
	t.endFaults()
	t.restartAll()
	return t.expect(allBack, t.In(world.Running))
}

// If only some come back, the overlay is connected and within the degree bound,
// with bridges only where it needs them.
func playMixed(t *trial) error {
	t.strike(t.anyFault()...)
	t.endFaults()
	t.restartSome()
	return t.expect(check.Options{Disturbed: true}, t.In(world.Running))
}

func (t *trial) anyFault() []func() {
	return []func(){
		t.killOne, t.killMany, t.killInRepair, t.leaveSome, t.freezeSome, t.resumeOne, t.restartSome, t.bounce,
		t.insert, func() { t.split() }, t.Mend, t.cutLink, t.slowLink,
	}
}

// Each side of a partition is connected, and when it ends the overlay is G′.
func playPartition(t *trial) error {
	cutOff, rest := t.split()
	if err := t.expect(check.Options{Disturbed: true}, cutOff, rest); err != nil {
		return fmt.Errorf("during the partition: %w", err)
	}
	if t.oneIn(16) {
		t.RunFor(5 * time.Minute) // longer than any backoff, and than the DHT's memory
	}
	t.Mend()
	return t.expect(allBack, t.In(world.Running))
}

// A link that drops traffic one way is reported broken, and evicts nobody.
func playOneWayLoss(t *trial) error {
	from, to, ok := t.someLink()
	running := t.In(world.Running)
	if !ok || len(t.Status(from).Links)+len(t.Status(to).Links) == 2 {
		return t.staysQuiet(quietSpell) // with no third node, there can be no witness
	}
	var evicted error
	t.OnEvent = func(node int, e overlay.Event) {
		if e.Type == overlay.PeerDead {
			evicted = fmt.Errorf("%s evicted %s", world.ID(node), e.Peer)
		}
	}
	t.Cut(from, to)
	t.RunFor(3 * time.Second)
	if err := errors.Join(t.expect(check.Options{Disturbed: true}, running), evicted); err != nil {
		return fmt.Errorf("during the loss: %w", err)
	}
	if !slices.ContainsFunc(t.Status(to).Links, func(l overlay.LinkStatus) bool { return l.State == overlay.Broken }) {
		return errors.New("the link was not reported broken")
	}
	t.Mend()
	t.RunFor(5 * time.Second)
	return errors.Join(t.expect(allBack, running), evicted, t.census.failure)
}

// A freeze of one second goes unnoticed, in any number of nodes at once.
func playShortFreezes(t *trial) error {
	t.RunFor(time.Second)
	for range 3 {
		frozen := t.victims(1 + t.rand.IntN(t.Len()))
		for _, node := range frozen {
			t.Freeze(node)
		}
		err := t.staysQuiet(time.Second)
		events := t.Events()
		for _, node := range frozen {
			t.Resume(node)
		}
		if err != nil || t.staysQuiet(3*time.Second) != nil || t.Events() != events {
			return errors.New("a freeze of one second was noticed")
		}
	}
	return t.census.failure
}

// While each node in turn leaves and returns, the others are never split. A
// path may lead through the node that leaves, for as long as it is there.
func playRollingRestart(t *trial) error {
	all := t.In(world.Running)
	paths := watchPaths(t.World)
	for _, node := range t.some(slices.Clone(all), 8) {
		t.Leave(node)
		t.RunUntil(settleLimit, func() bool { return paths.split(node) || t.StateOf(node) == world.Down })
		if paths.split(node) || t.StateOf(node) != world.Down {
			return fmt.Errorf("the overlay split or stuck while %s left", world.ID(node))
		}
		t.Restart(node)
		if t.RunUntil(time.Duration(t.rand.IntN(2000))*time.Millisecond+100*time.Millisecond, func() bool { return paths.split(node) }) {
			return fmt.Errorf("the overlay split while %s returned", world.ID(node))
		}
	}
	return errors.Join(t.expect(allBack, all), t.census.failure)
}
