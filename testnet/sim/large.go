package sim

import (
	"context"
	"fmt"
	"iter"
	"runtime"
	"slices"

	"github.com/healnode/healnode/testnet/attack"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/sim/internal/calm"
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

// A largeRun is a calm under attack.
type largeRun struct {
	*chronicle
	calm    *calm.World
	tracker *check.Tracker
	alive   []int
}

func runLarge(ctx context.Context, plan Plan) (Report, error) {
	r := largeRun{chronicle: newChronicle(plan.Setup)}
	r.report.StretchSampled = true
	var err error
	if r.calm, err = plan.newCalm(plan.Graph, runtime.GOMAXPROCS(0) > 1); err != nil {
		r.unsettled("at the start", err)
		return r.report, nil
	}
	r.alive = r.calm.Changed()
	r.look("at the start")
	r.tracker = check.NewTracker(r.snapshot)

	taken, lastLook := 0, 0
	var when string
	for when = range r.play(plan) {
		if taken++; r.goesOn(ctx) && taken%(len(plan.Graph.Nodes)/wholeLooks) == 0 {
			r.look(when)
			lastLook = taken
		}
		if !r.goesOn(ctx) {
			break
		}
	}
	if err := ctx.Err(); err != nil {
		return Report{}, err
	}
	if len(r.report.Violations) > 0 {
		r.snapshot = r.calm.Snapshot()
	} else if lastLook < taken {
		r.look(when)
	}
	return r.conclude(r.snapshot, r.calm.Counts()), nil
}

// play takes the plan's steps, and yields after each what to call that moment.
func (r *largeRun) play(plan Plan) iter.Seq[string] {
	return func(yield func(string) bool) {
		if len(r.report.Violations) > 0 {
			return
		}
		if plan.Strategy.String() != "" {
			for step := range plan.victims(r.calm.Links(), r.rand) {
				if !yield(r.kill(step[0])) {
					return
				}
			}
			return
		}
		for left, more := (steps{plan.Deletions, plan.Insertions}), true; more && left.total() > 0; {
			if left.takeInsertion(len(r.alive), 1, r.rand) {
				more = yield(r.insert())
			} else {
				more = yield(r.kill(r.victim(plan.Attack)))
				left.deletions--
			}
		}
	}
}

func (r *largeRun) look(when string) {
	r.judgeWhole(r.calm.Snapshot())
	r.record(when, r.verdict)
}

func (r *largeRun) victim(a attack.Attack) int {
	candidates := r.alive
	if a.StartsAtBusiest() {
		candidates = r.calm.Busiest()
	}
	return a.Next(candidates, r.calm.Links(), r.rand)
}

func (r *largeRun) kill(node int) (when string) {
	i, _ := slices.BinarySearch(r.alive, node)
	r.alive = slices.Delete(r.alive, i, i+1)
	r.report.Deleted = append(r.report.Deleted, r.names[node])
	when = fmt.Sprintf("after deleting %q", r.names[node])
	r.judge(when, r.calm.Crash(node), func(changed []check.Node) check.Report { return r.tracker.Delete(world.ID(node), changed) })
	return when
}

func (r *largeRun) insert() (when string) {
	node := len(r.names)
	name, peers := r.newcomer(r.alive)
	when, r.alive = "after inserting "+name, append(r.alive, node)
	var ids []string
	for _, peer := range peers {
		ids = append(ids, world.ID(peer))
	}
	r.judge(when, r.calm.Add(peers), func(changed []check.Node) check.Report { return r.tracker.Insert(world.ID(node), ids, changed) })
	return when
}

// judge has a step that settled tracked on another core, while the calm pauses.
func (r *largeRun) judge(when string, unsettled error, track func(changed []check.Node) check.Report) {
	if unsettled == nil {
		changed, verdict := r.calm.Describe(r.calm.Changed()), make(chan check.Report, 1)
		go func() { verdict <- track(changed) }()
		unsettled = r.calm.Pause()
		r.record(when, <-verdict)
	}
	if unsettled != nil {
		r.unsettled(when, unsettled)
	}
}
