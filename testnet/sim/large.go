package sim

import (
	"context"
	"fmt"
	"slices"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

const (
	// largeNodes is the size above which single deletions are judged by what they
	// change, and not by a look at the whole overlay.
	largeNodes = 1000
	// wholeLooks is how often, in as many steps as it has nodes, a large overlay is
	// still judged whole, for its distances.
	wholeLooks = 40
)

// A largeRun is a run in a calm.
type largeRun struct {
	*run
	calm    *calm
	tracker *check.Tracker
	alive   []int
}

func runLarge(ctx context.Context, plan Plan) (Report, error) {
	r := largeRun{run: blankRun(plan.Setup)}
	r.report.StretchSampled = true
	var err error
	if r.calm, err = newCalm(plan.worldConfig(), plan.Graph); err != nil {
		r.unsettled("at the start", err)
		return r.report, nil
	}
	r.world = r.calm.world
	r.alive = r.world.In(world.Running)
	r.look()
	r.record("at the start", r.verdict)
	r.tracker = check.NewTracker(r.snapshot)

	left := steps{plan.Deletions, plan.Insertions}
	for step := 1; left.total() > 0 && len(r.report.Violations) == 0; step++ {
		if err := ctx.Err(); err != nil {
			return Report{}, err
		}
		var when string
		if left.takeInsertion(len(r.alive), 1, r.rand) {
			when = r.insert()
		} else {
			when = r.kill(plan.Attack.Next(r.alive, r.calm.links, r.rand))
			left.deletions--
		}
		if due := left.total() == 0 || step%(len(plan.Graph.Nodes)/wholeLooks) == 0; due && len(r.report.Violations) == 0 {
			r.look()
			r.record(when, r.verdict)
		}
	}
	return r.finish(), nil
}

func (r *largeRun) kill(node int) (when string) {
	i, _ := slices.BinarySearch(r.alive, node)
	r.alive = slices.Delete(r.alive, i, i+1)
	r.report.Deleted = append(r.report.Deleted, r.names[node])
	when = fmt.Sprintf("after deleting %q", r.names[node])
	if err := r.calm.crash(node); err != nil {
		r.unsettled(when, err)
	} else {
		r.record(when, r.tracker.Delete(world.ID(node), r.changed()))
	}
	return when
}

func (r *largeRun) insert() (when string) {
	var peers []int
	var ids []string
	for range 1 + r.rand.IntN(3) {
		if peer := r.alive[r.rand.IntN(len(r.alive))]; !slices.Contains(peers, peer) {
			peers, ids = append(peers, peer), append(ids, world.ID(peer))
		}
	}
	when = "after inserting " + r.nameNewcomer()
	node, err := r.calm.add(peers)
	if r.alive = append(r.alive, node); err != nil {
		r.unsettled(when, err)
	} else {
		r.record(when, r.tracker.Insert(world.ID(node), ids, r.changed()))
	}
	return when
}

func (r *largeRun) changed() []check.Node {
	nodes := make([]check.Node, 0, len(r.calm.stirred.list))
	for _, node := range r.calm.stirred.list {
		if r.world.StateOf(node) == world.Running {
			nodes = append(nodes, r.world.Describe(node))
		}
	}
	return nodes
}
