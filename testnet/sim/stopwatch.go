package sim

import (
	"math"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

// A stopwatch times a repair, from the deaths to the last change of a link. It keeps
// apart the time spent on the network, which grows with its delay, and that spent
// waiting for a timer, which does not.
type stopwatch struct {
	world *world.World
	last  time.Duration
	// running is the time so far, and taken that at the last change of a link.
	running, taken struct{ network, timers time.Duration }
}

// Messages take from a tenth of maxDelay to all of it, and dials up to three times it.
const (
	meanRoundTrip = maxDelay + maxDelay/10
	// longestTrip is a dial and the first message after it. Any longer silence is a wait.
	longestTrip = 4 * maxDelay
)

// timeRepair calls repair, which runs the world.
func timeRepair(w *world.World, repair func()) (roundTrips, waitedMillis float64) {
	s := stopwatch{world: w, last: w.Now()}
	onMessage, onEvent := w.OnMessage, w.OnEvent
	defer func() { w.OnMessage, w.OnEvent = onMessage, onEvent }()
	w.OnMessage = func(from, to int, m overlay.Message) {
		if s.advance(); onMessage != nil {
			onMessage(from, to, m)
		}
	}
	w.OnEvent = func(node int, e overlay.Event) {
		if s.advance(); e.Type == overlay.LinkUp || e.Type == overlay.LinkDown {
			s.taken = s.running
		}
		if onEvent != nil {
			onEvent(node, e)
		}
	}
	repair()
	return math.Ceil(float64(s.taken.network) / float64(meanRoundTrip)), math.Round(s.taken.timers.Seconds() * 1000)
}

func (s *stopwatch) advance() {
	if gap := s.world.Now() - s.last; gap > longestTrip {
		s.running.timers += gap
	} else {
		s.running.network += gap
	}
	s.last = s.world.Now()
}
