package daemon

import (
	"errors"
	"maps"
	"time"

	"github.com/healnode/healnode/overlay"
)

// repairBuckets are the upper bounds of the histogram of repair times, in seconds.
var repairBuckets = [...]float64{0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30}

// tally counts what passes through the loop, which owns it. So a count is a
// plain addition, and all other work waits for a scrape.
type tally struct {
	events map[overlay.EventType]uint64
	deaths map[string]uint64 // by cause

	framesSent, bytesSent, dialsFailed uint64

	broadcastsSent, broadcastsThrottled, broadcastsMissed uint64
	broadcastsReceived, directReceived, bytesReceived     uint64

	repairBegan   time.Time
	repairs       uint64
	repairSeconds float64
	repairsWithin [len(repairBuckets)]uint64
}

func newTally() tally {
	return tally{events: map[overlay.EventType]uint64{}, deaths: map[string]uint64{}}
}

func (t tally) clone() tally {
	t.events, t.deaths = maps.Clone(t.events), maps.Clone(t.deaths)
	return t
}

func (t *tally) input(in overlay.Input, effects []overlay.Effect) {
	switch in := in.(type) {
	case overlay.DialFailed:
		t.dialsFailed++
	case overlay.Broadcast:
		for _, effect := range effects {
			switch answer, ok := effect.(overlay.Answer); {
			case !ok || answer.Request != in.Request:
			case answer.Err == nil:
				t.broadcastsSent++
			case errors.Is(answer.Err, overlay.ErrBusy):
				t.broadcastsThrottled++
			}
		}
	}
}

func (t *tally) event(e Event) {
	t.events[e.Type]++
	switch e.Type {
	case overlay.PeerDead:
		t.deaths[e.Cause]++
	case overlay.Gap:
		t.broadcastsMissed += e.Missed
	case overlay.MessageReceived:
		t.bytesReceived += uint64(len(e.Data))
		if e.Direct {
			t.directReceived++
		} else {
			t.broadcastsReceived++
		}
	case overlay.RepairStart:
		t.repairBegan = e.Time
	case overlay.RepairDone:
		t.repaired(e.Time.Sub(t.repairBegan).Seconds())
	}
}

func (t *tally) repaired(seconds float64) {
	t.repairs++
	t.repairSeconds += seconds
	for i, bound := range repairBuckets {
		if seconds <= bound {
			t.repairsWithin[i]++
		}
	}
}
