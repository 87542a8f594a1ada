// Package attack chooses which nodes of an overlay to kill next.
package attack

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/healnode/healnode/testnet/check"
)

// Attack is a way of choosing victims. Get one from Lookup.
type Attack struct {
	name            string
	choose          func(*overlay, *rand.Rand) int
	startsAtBusiest bool
}

var attacks = []Attack{
	{"max-degree", maxDegree, true},
	{"neighbor-of-max", neighborOfMax, true},
	{"random", anyNode, false},
	{"cut-vertex", cutVertex, false},
}

// Names lists the attacks that Lookup knows.
func Names() []string {
	names := make([]string, len(attacks))
	for i, a := range attacks {
		names[i] = a.name
	}
	return names
}

// Lookup returns the attack of that name.
func Lookup(name string) (Attack, error) {
	for _, a := range attacks {
		if a.name == name {
			return a, nil
		}
	}
	return Attack{}, fmt.Errorf("unknown attack %q; use one of %s", name, strings.Join(Names(), ", "))
}

// String returns the attack's name.
func (a Attack) String() string { return a.name }

// Pick returns count distinct victims, or every node if there are fewer. Each
// is chosen from the overlay as the victims before it would leave it, unhealed.
// Ties fall at random, and the same nodes and rng give the same victims.
func (a Attack) Pick(nodes []check.Node, count int, rng *rand.Rand) []string {
	o := newOverlay(nodes)
	var victims []string
	for len(victims) < count && len(o.alive) > 0 {
		victim := a.choose(o, rng)
		o.remove(victim)
		victims = append(victims, nodes[victim].ID)
	}
	return victims
}

// Next is Pick for a caller that keeps the overlay by number, and wants one victim
// without the cost of a copy. links lists each live node's live peers.
func (a Attack) Next(alive []int, links [][]int, rng *rand.Rand) int {
	return a.choose(&overlay{alive, links}, rng)
}

// StartsAtBusiest reports that Next picks the same victim if, of all the live nodes,
// it is given only those of the highest degree.
func (a Attack) StartsAtBusiest() bool { return a.startsAtBusiest }

func maxDegree(o *overlay, rng *rand.Rand) int {
	return o.busiest(o.alive, rng)
}

func neighborOfMax(o *overlay, rng *rand.Rand) int {
	hub := maxDegree(o, rng)
	if len(o.links[hub]) == 0 {
		return hub
	}
	return oneOf(o.links[hub], rng)
}

func anyNode(o *overlay, rng *rand.Rand) int {
	return oneOf(o.alive, rng)
}

func cutVertex(o *overlay, rng *rand.Rand) int {
	if cuts := o.cutVertices(); len(cuts) > 0 {
		return o.busiest(cuts, rng)
	}
	return maxDegree(o, rng)
}

func oneOf(nodes []int, rng *rand.Rand) int {
	return nodes[rng.IntN(len(nodes))]
}
