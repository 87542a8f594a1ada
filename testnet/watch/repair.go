package watch

import (
	"cmp"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/survey"
)

// maxSteps is the most events that one repair keeps.
const maxSteps = 4096

// causeLeft stands beside overlay's causes of death, for a node that said goodbye.
const causeLeft = "left"

// repair is an entry of the timeline: all that happened between two times at
// which the overlay was at rest.
type repair struct {
	summary
	Steps  []step `json:"steps"`
	Before graph  `json:"before"`
	After  graph  `json:"after"`
}

type summary struct {
	Number int       `json:"number"`
	Time   time.Time `json:"time"`
	// Fates is empty if only links changed, as when a bridge is built.
	Fates []fate `json:"fates"`
	// Millis runs from the first event of any node to the last, and DoubtMillis
	// is how far off the clocks may have put it.
	Millis      float64 `json:"ms"`
	DoubtMillis float64 `json:"doubt_ms"`
	Added       int     `json:"added"`
	Dropped     int     `json:"dropped"`
	// Settled is false if the wait for the overlay to settle was given up.
	Settled bool `json:"settled"`
}

// fate is what became of one node.
type fate struct {
	Node int `json:"node"`
	// Name and By are titles.
	Name string `json:"name"`
	// What is "died", "returned", "restarted" or "joined".
	What string `json:"what"`
	// Cause and By tell of the first verdict on the node, if there was one.
	Cause string `json:"cause,omitempty"`
	By    string `json:"by,omitempty"`
}

// step is an event of one node.
type step struct {
	Millis float64           `json:"ms"`
	Type   overlay.EventType `json:"type"`
	Node   int               `json:"node"`
	Peer   int               `json:"peer,omitempty"`

	time  time.Time
	cause string
}

// episode is a repair that is still under way.
type episode struct {
	// opened is when its first news came, and stirred when the latest did.
	opened, stirred time.Time
	// first and last are the times of its events, kept or not.
	first, last time.Time
	doubt       time.Duration
	steps       []step
}

func (e *episode) note(p *picture, n *node, news daemon.News) {
	for _, event := range news.Events {
		if e.first.IsZero() || event.Time.Before(e.first) {
			e.first = event.Time
		}
		if event.Time.After(e.last) {
			e.last = event.Time
		}
		// Either end of the span may be off.
		e.doubt = max(e.doubt, 2*news.Doubt)

		s := step{Type: event.Type, Node: n.key, time: event.Time}
		switch event.Type {
		case overlay.PeerLeft:
			s.cause = causeLeft
		case overlay.PeerDead:
			s.cause = event.Cause[:min(len(event.Cause), 32)]
		case overlay.LinkUp, overlay.LinkDown, overlay.LinkBroken:
		default:
			continue
		}
		if peer := p.byID[event.Peer]; peer != nil && len(e.steps) < maxSteps {
			s.Peer = peer.key
			e.steps = append(e.steps, s)
		}
	}
}

// close returns false if, in the end, nothing has changed.
func (e *episode) close(before, after graph) (repair, bool) {
	steps := append([]step{}, e.steps...)
	slices.SortStableFunc(steps, func(a, b step) int { return a.time.Compare(b.time) })
	for i := range steps {
		steps[i].Millis = millis(steps[i].time.Sub(e.first))
	}
	survives := func(e ends) bool {
		return after.node(e[0]).State == survey.Live && after.node(e[1]).State == survey.Live
	}
	r := repair{Steps: steps, Before: before, After: after, summary: summary{
		Time: cmp.Or(e.first, e.opened), Fates: fates(before, after, steps),
		Millis: millis(e.last.Sub(e.first)), DoubtMillis: millis(e.doubt),
		Added:   after.linksNotIn(before, func(ends) bool { return true }),
		Dropped: before.linksNotIn(after, survives),
	}}
	return r, len(r.Fates)+r.Added+r.Dropped > 0
}

func fates(before, after graph, steps []step) []fate {
	all := []fate{}
	for _, is := range after.Nodes {
		f := fate{Node: is.Key, Name: is.title()}
		switch was := before.node(is.Key); {
		case is.State == survey.Dead && was.Key != 0 && was.State != survey.Dead:
			f.What = "died"
		case is.State != survey.Live:
			continue
		case was.Key == 0:
			f.What = "joined"
		case was.State == survey.Dead:
			f.What = "returned"
		case was.Incarnation != 0 && was.Incarnation != is.Incarnation:
			f.What = "restarted"
		default:
			continue
		}
		if i := slices.IndexFunc(steps, func(s step) bool { return s.Peer == is.Key && s.cause != "" }); i >= 0 {
			f.Cause, f.By = steps[i].cause, after.node(steps[i].Node).title()
		}
		all = append(all, f)
	}
	return all
}

func millis(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
