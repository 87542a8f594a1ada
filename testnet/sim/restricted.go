package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// restrictedScenarios are those of Setup.Restricted.
func restrictedScenarios() []scenario {
	crashes := scenario{"crashes", evictingNobody(playCrashes)}
	return []scenario{
		crashes, crashes, crashes,
		{"single-deaths", evictingNobody(playSingleDeaths)},
		{"relay-deaths", evictingNobody(playRelayDeaths)},
		{"returns", playReturns},
		{"mixed", playMixed},
		{"partition", playMendedPartition},
		{"one-way-loss", playRelayedLoss},
		{"rolling-restart", playRelayedRestarts},
		{"short-freezes", playShortFreezes},
	}
}

// restrict returns a world that has linked up as nearly like g as a layout allows. One
// open host is spared by the faults, since nothing is promised without one.
func (t *trial) restrict(cfg world.Config, g *topology.Graph, r restriction) (*world.World, error) {
	t.spared = []int{t.rand.IntN(len(g.Nodes))}
	t.layout = r.draw(t.rand, len(g.Nodes), t.spared[0])
	if r.released {
		cfg.Without = func(int) []protocol.Feature {
			if t.oneIn(2) {
				return append(repairFeatures(), protocol.FeatureRelays)
			}
			return nil
		}
	}
	world.WriteNote(cfg.Trace, 0, t.layout.String())
	return buildRestricted(cfg, t.layout, t.layout.declarations(t.rand, g))
}

// buildRestricted returns a world in which the nodes have had the time to find relays.
func buildRestricted(cfg world.Config, access world.Access, declarations [][]int) (*world.World, error) {
	cfg.Access, cfg.Node.Relays = access, true
	w := world.New(cfg)
	for _, peers := range declarations {
		w.Add(peers, nil)
	}
	w.RunFor(3 * cfg.Node.Timing.Dial)
	if err := w.Settle(settleLimit); err != nil {
		return nil, fmt.Errorf("at the start: %w", err)
	}
	return w, nil
}

// dialable returns the running nodes that the next node to be added can dial.
func (t *trial) dialable() []int {
	return slices.DeleteFunc(t.In(world.Running), func(node int) bool { return t.layout != nil && !t.layout.CanDial(t.Len(), node) })
}

// evictingNobody fails a scenario in which no node restarts, if a running one is held dead.
func evictingNobody(play func(*trial) error) func(*trial) error {
	return func(t *trial) error {
		evicted := watchEvictions(t.World)
		return errors.Join(play(t), *evicted)
	}
}

// watchEvictions returns where the first verdict on a running node will be noted.
func watchEvictions(w *world.World) *error {
	var evicted error
	w.OnEvent = func(node int, e overlay.Event) {
		if evicted == nil && e.Type == overlay.PeerDead && w.StateOf(world.Index(string(e.Peer))) == world.Running {
			evicted = fmt.Errorf("%s evicted %s at %s, which is running", world.ID(node), e.Peer, w.Now())
		}
	}
	return &evicted
}

// Once a repair has made links that need relays, the busiest relays die, alone or together.
func playRelayDeaths(t *trial) error {
	for range 4 {
		candidates := t.victims(t.Len())
		slices.SortStableFunc(candidates, func(a, b int) int {
			return t.Circuits(b)*t.Len() + len(t.Status(b).Links) - t.Circuits(a)*t.Len() - len(t.Status(a).Links)
		})
		for _, node := range candidates[:min(len(candidates), 1+t.rand.IntN(2))] {
			t.kill(node)
		}
		if err := t.expect(check.Options{Overlapped: true}, t.In(world.Running)); err != nil {
			return err
		}
	}
	return nil
}

// One side of a partition may have no open host, so nothing is promised until it ends.
func playMendedPartition(t *trial) error {
	t.split()
	t.RunFor(pick(t, []time.Duration{time.Second, 5 * time.Second, 30 * time.Second}))
	t.Mend()
	return t.expect(allBack, t.In(world.Running))
}

// A link that drops traffic one way evicts nobody, if the spared host is there to relay.
// An end in a site needs another neighbour as its witness: the other end's may all be in
// other sites.
func playRelayedLoss(t *trial) error {
	from, to, ok := t.someLink()
	lacksWitness := func(node int) bool { return t.layout.at(node).site != 0 && len(t.Status(node).Links) == 1 }
	if !ok || t.isSpared(from) || t.isSpared(to) || lacksWitness(from) {
		return t.staysQuiet(quietSpell)
	}
	evicted, running := watchEvictions(t.World), t.In(world.Running)
	t.Cut(from, to)
	t.RunFor(3 * time.Second)
	if err := errors.Join(t.expect(check.Options{Disturbed: true}, running), *evicted); err != nil {
		return fmt.Errorf("during the loss: %w", err)
	}
	t.Mend()
	t.RunFor(5 * time.Second)
	return errors.Join(t.expect(allBack, running), *evicted)
}

// Each node in turn leaves and returns. The others may be split for a moment if it was a
// relay, or if its neighbours have to search for one. But none of them is evicted.
func playRelayedRestarts(t *trial) error {
	var evicted error
	for _, node := range t.victims(8) {
		t.OnEvent = func(at int, e overlay.Event) {
			if e.Type == overlay.PeerDead && e.Cause != overlay.CauseRestart && string(e.Peer) != world.ID(node) {
				evicted = fmt.Errorf("%s evicted %s while %s restarted", world.ID(at), e.Peer, world.ID(node))
			}
		}
		t.Leave(node)
		t.RunUntil(settleLimit, func() bool { return t.StateOf(node) == world.Down })
		t.Restart(node)
		t.RunFor(100 * time.Millisecond)
		t.pause(2 * time.Second)
	}
	return errors.Join(t.expect(allBack, t.In(world.Running)), evicted)
}
