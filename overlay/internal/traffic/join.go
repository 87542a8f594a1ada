package traffic

import (
	"slices"

	"github.com/healnode/healnode/protocol/pb"
)

// Join returns one frame that says what a link's two frames say in turn, if they
// only carry broadcasts along. Runs that follow on each other become one, which
// takes one signature check and goes on in one frame.
func Join(earlier, later *Frame) (_ *Frame, ok bool) {
	if !earlier.isRoutine() || !later.isRoutine() {
		return nil, false
	}
	f := &Frame{
		mark: max(earlier.mark, later.mark), ack: max(earlier.ack, later.ack),
		positions:     slices.Concat(earlier.positions, later.positions),
		subscriptions: slices.Concat(earlier.subscriptions, later.subscriptions),
		runs:          slices.Clone(earlier.runs),
	}
	for _, next := range later.runs {
		if slices.ContainsFunc(earlier.positions, func(p position) bool { return p.origin == next.origin }) {
			return nil, false // a frame's positions count after its runs
		}
		i := len(f.runs) - 1
		for i >= 0 && f.runs[i].origin != next.origin {
			i--
		}
		if i >= 0 && f.runs[i].leadsTo(next) {
			r := &f.runs[i]
			r.next, r.entries = next.next, slices.Concat(r.entries, next.entries)
		} else {
			f.runs = append(f.runs, next)
		}
	}
	return f, true
}

// maxJoined bounds the runs and positions that Join compares with each other.
const maxJoined = 256

// isRoutine reports that nothing in f depends on where the frame ends.
func (f *Frame) isRoutine() bool {
	nudge := f.mark != 0 && len(f.runs) == 0
	return !f.fresh && !nudge && len(f.finds)+len(f.founds)+len(f.parcels) == 0 && len(f.runs)+len(f.positions) <= maxJoined &&
		!slices.ContainsFunc(f.subscriptions, func(s subscription) bool { return s.verb != pb.Subscription_VERB_PROGRESS })
}

func (r run) leadsTo(next run) bool {
	return len(r.entries) > 0 && r.start+uint64(len(r.entries)) == next.start
}
