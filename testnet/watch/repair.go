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

// newsInterval is the longest that a running node leaves the view without news.
const newsInterval = time.Second

// causeLeft stands beside overlay's causes of death, for a node that said goodbye.
const causeLeft = "left"

// repair is an entry of the timeline: all that happened between two times at
// which the overlay was at rest.
type repair struct {
	summary
	Steps  []step   `json:"steps"`
	Before standing `json:"before"`
	After  standing `json:"after"`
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
	// Dropped leaves out the links of the dead.
	Added   linkCounts `json:"added"`
	Dropped linkCounts `json:"dropped"`
	Trees   treeChange `json:"trees"`
	// Figures are those after the repair.
	Figures *figures `json:"figures"`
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
	// Unnoticed is how long the node had been gone by that verdict, if that is known.
	Unnoticed *interval `json:"unnoticed,omitempty"`
}

// interval is a length of time that is known only to lie between two figures.
type interval struct {
	LeastMillis float64 `json:"least_ms"`
	MostMillis  float64 `json:"most_ms"`
}

// unnoticed returns how long the node had been gone at a verdict, or nil. No event
// marks that moment, so it goes by the view's own contact with the node: the end of
// the connection for a crash, and for a freeze the news that failed to come.
func (n *node) unnoticed(verdict time.Time, cause string) *interval {
	quiet := verdict.Sub(n.heard)
	switch closed := !n.connected && n.lost.Sub(n.heard) < overdue; {
	case cause == causeLeft || quiet <= 0 || quiet > maxEpisode:
		return nil
	case closed:
		wait := millis(max(0, verdict.Sub(n.lost)))
		return &interval{wait, wait}
	case cause == overlay.CauseSilence:
		return &interval{millis(max(0, quiet-newsInterval)), millis(quiet)}
	}
	return nil
}

// step is an event of one node.
type step struct {
	Millis float64           `json:"ms"`
	Type   overlay.EventType `json:"type"`
	Node   int               `json:"node"`
	Peer   int               `json:"peer,omitempty"`

	time      time.Time
	cause     string
	unnoticed *interval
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
			s.cause = clip(event.Cause, 32)
		case overlay.LinkUp, overlay.LinkDown, overlay.LinkBroken:
		default:
			continue
		}
		if peer := p.byID[event.Peer]; peer != nil && len(e.steps) < maxSteps {
			if s.Peer = peer.key; s.cause != "" {
				s.unnoticed = peer.unnoticed(event.Time, s.cause)
			}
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
	r := repair{Steps: steps, summary: summary{
		Time: cmp.Or(e.first, e.opened), Fates: fates(before, after, steps),
		Millis: millis(e.last.Sub(e.first)), DoubtMillis: millis(e.doubt),
		Added:   after.linksNotIn(before, func(ends) bool { return true }),
		Dropped: before.linksNotIn(after, survives),
		Trees:   changeOfTrees(before, after),
	}}
	return r, len(r.Fates) > 0 || r.Added != linkCounts{} || r.Dropped != linkCounts{}
}

func fates(before, after graph, steps []step) []fate {
	all := []fate{}
	for _, is := range after.Nodes {
		f := fate{Node: is.Key, Name: is.title()}
		switch was := before.node(is.Key); {
		case is.State == survey.Dead && was.Key != 0 && was.State != survey.Dead:
			f.What = "died"
		case is.State == survey.Silent && was.State == survey.Dead && is.Member != nil:
			f.What = "returned"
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
			f.Cause, f.By, f.Unnoticed = steps[i].cause, after.node(steps[i].Node).title(), steps[i].unnoticed
			// A connection that the view had lost long before says nothing of the crash.
			if f.Cause != overlay.CauseSilence && before.node(is.Key).State != survey.Live {
				f.Unnoticed = nil
			}
		}
		all = append(all, f)
	}
	return all
}

func millis(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
