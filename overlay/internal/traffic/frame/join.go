package frame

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
		Mark: max(earlier.Mark, later.Mark), Ack: max(earlier.Ack, later.Ack),
		Positions:     slices.Concat(earlier.Positions, later.Positions),
		Subscriptions: slices.Concat(earlier.Subscriptions, later.Subscriptions),
		Runs:          slices.Clone(earlier.Runs),
	}
	for _, next := range later.Runs {
		if slices.ContainsFunc(earlier.Positions, func(p Position) bool { return p.Origin == next.Origin }) {
			return nil, false // a frame's positions count after its runs
		}
		i := len(f.Runs) - 1
		for i >= 0 && f.Runs[i].Origin != next.Origin {
			i--
		}
		if i >= 0 && f.Runs[i].leadsTo(next) {
			r := &f.Runs[i]
			r.Next, r.Entries = next.Next, slices.Concat(r.Entries, next.Entries)
		} else {
			f.Runs = append(f.Runs, next)
		}
	}
	return f, true
}

// maxJoined bounds the runs and positions that Join compares with each other.
const maxJoined = 256

// isRoutine reports that nothing in f depends on where the frame ends.
func (f *Frame) isRoutine() bool {
	nudge := f.Mark != 0 && len(f.Runs) == 0
	return !f.Fresh && !nudge && f.Fragment == nil && len(f.Finds)+len(f.Founds)+len(f.Parcels) == 0 && len(f.Runs)+len(f.Positions) <= maxJoined &&
		!slices.ContainsFunc(f.Subscriptions, func(s Subscription) bool { return s.Verb != pb.Subscription_VERB_PROGRESS })
}

func (r Run) leadsTo(next Run) bool {
	return len(r.Entries) > 0 && r.Start+uint64(len(r.Entries)) == next.Start
}
