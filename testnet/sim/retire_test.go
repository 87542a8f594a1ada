package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/healing/protocols"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A retirement is a trial whose nodes keep a member list, and retire some of their number.
type retirement struct {
	trial
	t       *testing.T
	retired []int
}

// newRetirement starts the overlay of a topology, or of the seed's choice if spec is empty.
func newRetirement(t *testing.T, p healing.Protocol, spec string, seed uint64) *retirement {
	r := &retirement{trial: trial{rand: rand.New(rand.NewPCG(seed, 1))}, t: t}
	setup := graphSetup(nil, seed)
	setup.Protocol = p
	cfg := setup.worldConfig()
	cfg.Node.Members = true
	g, err := r.pickGraph(false)
	if r.must("the topology", err); spec != "" {
		g = mustLoad(t, spec, seed)
	}
	r.World, err = build(cfg, g)
	r.must("the start", err)
	r.RunFor(3 * time.Second)
	return r
}

func (r *retirement) must(step string, err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatalf("%s, with %v retired: %v", step, r.retired, err)
	}
}

// retire has one node retire another, and returns its answer.
func (r *retirement) retire(asker, node int) error {
	err := errors.New("no answer")
	r.OnAnswer = func(a overlay.Answer) { err = a.Err }
	if r.Ask(asker, overlay.Retire{Request: 1, Node: world.ID(node)}); err == nil {
		r.retired = append(r.retired, node)
	}
	return err
}

// remove has a node leave for good, or else kills and then retires it.
func (r *retirement) remove(node int, leaving bool) {
	if leaving {
		r.Ask(node, overlay.Leave{Retire: true})
		r.retired = append(r.retired, node)
		r.RunUntil(time.Minute, func() bool { return r.StateOf(node) == world.Down })
		return
	}
	r.Kill(node, pick(&r.trial, []world.Death{world.Crash, world.PowerOff}))
	r.RunFor(15 * time.Second)
	r.must("retire", r.retire(pick(&r.trial, r.In(world.Running)), node))
}

// expectForgotten waits for the promises, and checks that no node lists a retired member,
// has a dead edge to it or has saved one.
func (r *retirement) expectForgotten(step string, options check.Options) {
	r.t.Helper()
	running := r.In(world.Running)
	r.must(step, r.expect(options, running))
	for _, node := range running {
		var known []protocol.ID
		list, _ := r.Node(node).Members()
		for _, m := range list {
			known = append(known, m.ID)
		}
		for _, edge := range r.Node(node).State().Edges {
			known = append(known, edge.Peer)
		}
		for _, gone := range r.retired {
			if slices.Contains(known, protocol.ID(world.ID(gone))) {
				r.must(step, fmt.Errorf("node %d still lists or redials %d", node, gone))
			}
		}
	}
}

// restartAll restarts the survivors at once, with no DHT, so only saved edges can link them.
func (r *retirement) restartAll() {
	r.FailLookups(1)
	running := r.In(world.Running)
	for _, node := range running {
		r.Kill(node, world.Crash)
	}
	for _, node := range running {
		r.Restart(node)
	}
	r.RunFor(10 * time.Second)
	if pieces := r.Pieces(); len(pieces) != 1 {
		r.must("all have restarted", fmt.Errorf("the overlay is in the pieces %v", pieces))
	}
}

func TestRetirementsKeepThePromisesAndTheBaseGraphConnected(t *testing.T) {
	if testing.Short() {
		t.Skip("this simulates for seconds")
	}
	for _, p := range protocols.All() {
		for seed := range uint64(25) {
			t.Run(fmt.Sprint(p.Name, "/", seed), func(t *testing.T) {
				t.Parallel()
				r := newRetirement(t, p, "", seed)
				for range min(5, r.Len()-2) {
					r.remove(pick(&r.trial, r.In(world.Running)), r.oneIn(2))
					r.expectForgotten("after a retirement", check.Options{})
				}
				r.restartAll()
			})
		}
	}
}

func TestASurvivorWhoseOnlyEdgeWasRetiredOutlastsARestart(t *testing.T) {
	r := newRetirement(t, graphSetup(nil, 1).Protocol, "star:7", 1)
	r.remove(0, true)
	r.expectForgotten("the hub is retired", check.Options{})
	r.FailLookups(1)
	for _, node := range r.In(world.Running) {
		r.Kill(node, world.Crash)
		r.RunFor(time.Second)
		r.Restart(node)
		r.expectForgotten(fmt.Sprint("node ", node, " has restarted"), check.Options{})
	}
}

func TestANodeThatWasDownHearsOfARetirement(t *testing.T) {
	for _, spec := range []string{"ring:6", "star:6", "tree:2:3", "ba:12:2"} {
		for seed := range uint64(3) {
			t.Run(fmt.Sprint(spec, "/", seed), func(t *testing.T) {
				r := newRetirement(t, graphSetup(nil, seed).Protocol, spec, seed)
				absent := world.Index(string(pick(&r.trial, r.Status(0).Links).ID))
				r.Kill(absent, world.Crash)
				r.RunFor(5 * time.Second)
				r.remove(0, seed == 0)
				r.RunFor(time.Minute)
				r.Restart(absent)
				r.expectForgotten("it is back", check.Options{Disturbed: true})
				r.restartAll()
			})
		}
	}
}

func TestNobodyRedialsARetiredMember(t *testing.T) {
	r := newRetirement(t, graphSetup(nil, 1).Protocol, "star:7", 1)
	if err := r.retire(1, 0); !errors.Is(err, overlay.ErrAlive) {
		t.Fatalf("retiring a live member gave %v", err)
	}
	dials := 0
	r.OnDial = func(_, to int) {
		if to == 0 {
			dials++
		}
	}
	r.Kill(0, world.Crash)
	// Long enough for the hub's record to leave the rendezvous.
	r.RunFor(5 * time.Minute)
	dials = 0
	if r.RunFor(time.Minute); dials == 0 {
		t.Fatal("nobody redials the dead hub")
	}
	r.must("retire", r.retire(1, 0))
	r.expectForgotten("the hub is retired", check.Options{})
	dials = 0
	if r.RunFor(10 * time.Minute); dials > 0 {
		t.Errorf("the retired hub was dialled %d times", dials)
	}
}
