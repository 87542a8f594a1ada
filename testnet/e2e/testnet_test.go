package e2e

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/local"
	"github.com/healnode/healnode/testnet/survey"
	"github.com/healnode/healnode/testnet/topology"
)

// testnet is a local testnet that fails its test at any error.
type testnet struct {
	*local.Testnet
	t testing.TB
	// names are in the topology's order.
	names []string
	// now is the overlay as it last settled.
	now survey.Survey
	rng *rand.Rand
}

func up(t testing.TB, spec string) *testnet {
	t.Helper()
	net := start(t, spec, 1)
	t.Cleanup(net.down)
	net.settle()
	return net
}

func start(t testing.TB, spec string, seed uint64) *testnet {
	t.Helper()
	g, err := topology.Load(spec, seed)
	must(t, err)
	net, err := local.Up(t.Context(), g, local.Options{Binary: binary(t), Tied: true})
	must(t, err)
	return &testnet{Testnet: net, t: t, names: g.Names(), rng: rand.New(rand.NewPCG(seed, 0))}
}

func (n *testnet) down() {
	if n.t.Failed() {
		n.t.Logf("the logs are kept in %s", n.Dir())
		must(n.t, n.Halt())
		return
	}
	must(n.t, n.Down())
}

func (n *testnet) settle() {
	n.t.Helper()
	var err error
	n.now, err = n.Settle(n.t.Context())
	must(n.t, err)
	must(n.t, promisesHold(n.now))
}

// did takes the result of a change, and wants the promises to hold as soon as
// the overlay has settled.
func (n *testnet) did(change local.Change, err error) local.Change {
	n.t.Helper()
	if err == nil {
		err = promisesHold(change.After)
	}
	if err != nil {
		n.t.Fatalf("after the change to %v: %v", change.Nodes, err)
	}
	n.now = change.After
	return change
}

func (n *testnet) pick(name string, count int) []string {
	n.t.Helper()
	picker, err := attack.Lookup(name)
	must(n.t, err)
	return picker.Pick(n.now.Snapshot().Nodes, count, n.rng)
}

func (n *testnet) node(name string) local.Node {
	n.t.Helper()
	nodes, err := n.Nodes()
	must(n.t, err)
	for _, node := range nodes {
		if node.Name == name {
			return node
		}
	}
	n.t.Fatalf("there is no node %s", name)
	return local.Node{}
}

func (n *testnet) awaitState(name string, want local.State) {
	n.t.Helper()
	await(n.t, func() error {
		if state := n.node(name).State; state != want {
			return fmt.Errorf("%s is %s, want %s", name, state, want)
		}
		return nil
	})
}

// await waits for something that may come to pass after the overlay has settled.
func (n *testnet) await(condition func(survey.Survey) error) {
	n.t.Helper()
	await(n.t, func() (err error) {
		if n.now, err = n.Settle(n.t.Context()); err != nil {
			return err
		}
		return condition(n.now)
	})
}

func violated(report check.Report) (err error) {
	for _, v := range report.Violations {
		err = errors.Join(err, fmt.Errorf("%s: %s", v.Promise, v.Detail))
	}
	return err
}

func promisesHold(s survey.Survey) error { return violated(s.Judge()) }

// whole wants one piece that keeps the promises without any bridge.
func whole(s survey.Survey) error {
	report := s.Judge()
	if report.Components != 1 || report.Bridges > 0 {
		return fmt.Errorf("%d pieces and %d bridges", report.Components, report.Bridges)
	}
	return violated(report)
}

// exact wants the base graph, with every link up and nothing beside it.
func exact(s survey.Survey) error {
	links := s.Graph().Links
	if len(s.Dead) > 0 || len(links) != len(s.Base) {
		return fmt.Errorf("%d dead nodes, and %d links for %d base edges", len(s.Dead), len(links), len(s.Base))
	}
	for _, link := range links {
		if link.State != overlay.Up || len(link.Kinds) != 1 {
			return fmt.Errorf("the link %v is %s", link.Kinds, link.State)
		}
	}
	return violated(check.Judge(s.Snapshot(), check.Options{Exact: true}))
}
