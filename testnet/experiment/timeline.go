package experiment

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/healnode/healnode/testnet/internal/plot"
	"github.com/healnode/healnode/testnet/sim"
	"github.com/healnode/healnode/testnet/topology"
)

// drawTimeline draws the plan's first healer at work, at the same moments as the
// thesis's picture of DASH. It takes "none" only if there is no other.
func drawTimeline(plan Plan) ([]byte, error) {
	name, seed := plan.Healers[max(0, slices.IndexFunc(plan.Healers, func(name string) bool { return name != none }))], plan.Seed
	healer := healers()[slices.Index(Healers(), name)]
	const spec, attack = "ba:100:2", "max-degree"
	moments := []int{1, 10, 30, 40, 50, 60, 70, 80, 90}

	g, err := topology.Load(spec, seed)
	if err != nil {
		return nil, err
	}
	lab, err := sim.NewLab(sim.Setup{Graph: g, Protocol: healer.Protocol, MaxTrees: maxTrees, Seed: seed})
	if err != nil {
		return nil, err
	}
	base, links, rng := adjacency(g), lab.Links(), rand.New(rand.NewPCG(seed, 0))
	alive := rng.Perm(len(base))
	timeline := plot.Timeline{Title: fmt.Sprintf("%s under the %s attack, healed with %s", spec, attack, name), Nodes: len(base)}
	for victim := range victims(attack, &alive, links, rng) {
		if err := lab.Delete(victim); err != nil {
			return nil, err
		}
		alive = without(alive, victim)
		deleted := len(base) - len(alive)
		if !slices.Contains(moments, deleted) {
			continue
		}
		frame, increase := plot.Frame{Nodes: slices.Clone(alive)}, 0
		for _, u := range alive {
			increase = max(increase, len(links[u])-len(base[u]))
			for _, v := range links[u] {
				if u < v {
					frame.Links = append(frame.Links, plot.Link{From: u, To: v, Added: !slices.Contains(base[u], v)})
				}
			}
		}
		frame.Caption = fmt.Sprintf("%d deleted; degree increase %d", deleted, increase)
		timeline.Frames = append(timeline.Frames, frame)
	}
	return timeline.SVG(), nil
}
