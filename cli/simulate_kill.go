package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/testnet/topology"
)

// killFlags are --kill and --kill-tag. Each use of either is one step, so they
// share a list, which keeps their order.
func killFlags() []cli.Flag {
	steps := new([]killStep)
	return []cli.Flag{
		&cli.GenericFlag{Name: "kill", Value: &killValue{steps, false}, Usage: "kill the nodes `A,B,...` at once, by ID or label; repeat for further steps"},
		&cli.GenericFlag{Name: "kill-tag", Value: &killValue{steps, true}, Usage: "kill all nodes with the tag `KEY=VALUE` at once; repeat for further steps"},
	}
}

type killStep struct {
	text  string
	byTag bool
}

type killValue struct {
	steps *[]killStep
	byTag bool
}

func (v *killValue) Set(text string) error {
	if key, _, found := strings.Cut(text, "="); v.byTag && (!found || key == "") {
		return errors.New("give KEY=VALUE, such as rack=r1")
	}
	*v.steps = append(*v.steps, killStep{text, v.byTag})
	return nil
}

func (*killValue) String() string { return "" }

func killSteps(c *cli.Context) []killStep {
	if value, ok := c.Generic("kill").(*killValue); ok {
		return *value.steps
	}
	return nil
}

// killedTags lists the keys that the steps ask about.
func killedTags(steps []killStep) (keys []string) {
	for _, step := range steps {
		if key, _, _ := strings.Cut(step.text, "="); step.byTag {
			keys = append(keys, key)
		}
	}
	return keys
}

// chooseVictims finds the nodes of each step.
func chooseVictims(g *topology.Graph, steps []killStep) (victims [][]int, err error) {
	dead := map[int]bool{}
	for _, step := range steps {
		nodes, err := step.find(g)
		if err != nil {
			return nil, fmt.Errorf("cannot kill %q: %w", step.text, err)
		}
		// Zones and racks overlap, but a node that is named again is a slip.
		if i := slices.IndexFunc(nodes, func(u int) bool { return dead[u] }); i >= 0 && !step.byTag {
			return nil, fmt.Errorf("cannot kill %q twice; leave it out of the later step", g.Captions()[nodes[i]])
		}
		var fresh []int
		for _, u := range nodes {
			if !dead[u] {
				dead[u], fresh = true, append(fresh, u)
			}
		}
		if len(fresh) == 0 {
			return nil, fmt.Errorf("cannot kill %q: earlier steps have killed all of its nodes; leave it out", step.text)
		}
		victims = append(victims, fresh)
	}
	return victims, nil
}

func (s killStep) find(g *topology.Graph) (nodes []int, err error) {
	if key, value, _ := strings.Cut(s.text, "="); s.byTag {
		return g.Tagged(key, value)
	}
	// A label such as "Washington, DC" needs no quotes when it stands alone.
	if u, err := g.Find(s.text); err == nil {
		return []int{u}, nil
	}
	for _, name := range splitList(s.text) {
		u, err := g.Find(name)
		if err != nil {
			return nil, err
		}
		nodes = append(nodes, u)
	}
	if len(nodes) == 0 {
		return nil, errors.New("give at least one node")
	}
	return nodes, nil
}
