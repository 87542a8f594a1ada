package doctor

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	// A link flaps if it has failed flapLosses times within flapMemory. It is a
	// problem while the last time lies within flapRecent, and then a warning.
	flapLosses = 3
	flapMemory = 10 * time.Minute
	flapRecent = time.Minute
)

// checkPaths tries full-sized packets, which no handshake or heartbeat needs, on the
// path to each node that answered.
func (e *exam) checkPaths(ctx context.Context) {
	for _, err := range lists.MapParallel(e.helpers, func(r probe.Result) error { return e.Prober.TryLargePackets(ctx, r.Target) }) {
		if err != nil {
			e.note(Problem, "path", "%v", err)
		}
	}
}

// checkFlapping names the links that keep failing, though they may be up just now.
func (e *exam) checkFlapping(context.Context) {
	byPeer := map[protocol.ID][]record{}
	for _, loss := range e.History.losses {
		if time.Since(loss.at) < flapMemory {
			byPeer[loss.Peer] = append(byPeer[loss.Peer], loss)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(byPeer)) {
		losses := byPeer[id]
		if len(losses) < flapLosses {
			continue
		}
		last, level := losses[len(losses)-1], Warning
		if time.Since(last.at) < flapRecent {
			level = Problem
		}
		fix := "check the path for packet loss and its MTU, and both hosts for overload; or raise --silence"
		if last.Cause == overlay.CauseCrash || last.Cause == overlay.CauseRestart {
			fix = "that node keeps stopping; see its log"
		}
		e.note(level, "links", "the link to %s is flapping: it has failed %d times in %v, last %v ago; %s", last.Name,
			len(losses), time.Since(losses[0].at).Round(time.Second), time.Since(last.at).Round(time.Second), fix)
	}
}
