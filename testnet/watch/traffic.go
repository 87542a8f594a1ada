package watch

import (
	"math"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/protocol"
)

const (
	// sampleInterval is the time between two samples, of which maxSamples are kept.
	sampleInterval = time.Second
	maxSamples     = 60
	// rateSpan is the least time over which a rate is taken. News comes in bursts
	// during a repair, and a rate over one of those would be noise.
	rateSpan = 900 * time.Millisecond
	// rateLife is how long after its last news a node's rate is believed.
	rateLife = 2500 * time.Millisecond
)

// traffic is what the page shows of broadcasts and traces. It goes out apart
// from frames, which wait for a repair to end and take a judge to make.
type traffic struct {
	// Delivered and Gaps count over all nodes, since the view began.
	Delivered uint64 `json:"delivered"`
	Gaps      uint64 `json:"gaps"`
	// Nodes are those that have had either.
	Nodes []nodeTraffic `json:"nodes"`
	// Samples are oldest first. They begin with the first delivery.
	Samples []sample `json:"samples"`
	// Route is that of the latest trace by any node, or null.
	Route *route `json:"route"`
}

type nodeTraffic struct {
	Node int `json:"node"`
	// Rate is in deliveries a second.
	Rate      float64 `json:"rate"`
	Delivered uint64  `json:"delivered"`
	Gaps      uint64  `json:"gaps"`
}

// sample sums up the rates of the nodes that answer.
type sample struct {
	Time  time.Time `json:"time"`
	Nodes int       `json:"nodes"`
	Total float64   `json:"total"`
	Least float64   `json:"least"`
}

type route struct {
	Number int `json:"number"`
	// Hops begin with the node that traced.
	Hops []hop `json:"hops"`
}

type hop struct {
	// Node is 0 for a node that is not in the picture.
	Node int    `json:"node"`
	Name string `json:"name"`
	// Millis is the round trip from the first hop.
	Millis float64 `json:"ms"`
}

// meter counts the deliveries of one node.
type meter struct {
	delivered, gaps uint64
	// rate is not known until rated.
	rate  float64
	rated bool
	// count and span are not yet part of a rate.
	count uint64
	span  time.Duration
}

func (m *meter) add(news daemon.News) {
	m.delivered, m.gaps = m.delivered+news.Delivered, m.gaps+news.Gaps
	m.count, m.span = m.count+news.Delivered, m.span+news.Span
	if m.span >= rateSpan {
		m.rate, m.rated = math.Round(10*float64(m.count)/m.span.Seconds())/10, true
		m.count, m.span = 0, 0
	}
}

// interrupt drops the rate, of which nothing is known once the node is lost.
func (m *meter) interrupt() { *m = meter{delivered: m.delivered, gaps: m.gaps} }

func (b *board) hearTraffic(n *node, news daemon.News) {
	t := &b.traffic
	n.meter.add(news)
	t.Delivered, t.Gaps = t.Delivered+news.Delivered, t.Gaps+news.Gaps
	if len(news.Route) == 0 {
		return
	}

	r := &route{Number: 1, Hops: []hop{{Node: n.key, Name: n.name}}}
	if t.Route != nil {
		r.Number = t.Route.Number + 1
	}
	for _, traced := range news.Route {
		h := hop{Name: clip(traced.Name, protocol.MaxName), Millis: millis(traced.RoundTrip)}
		if known := b.picture.byID[traced.ID]; known != nil {
			h.Node = known.key
		}
		r.Hops = append(r.Hops, h)
	}
	t.Route = r
	b.postTraffic()
}

// sampleTraffic takes a sample if one is due.
func (b *board) sampleTraffic(now time.Time) {
	t := &b.traffic
	if t.Delivered+t.Gaps == 0 || len(t.Samples) > 0 && now.Sub(t.Samples[len(t.Samples)-1].Time) < sampleInterval {
		return
	}
	s := sample{Time: now}
	t.Nodes = t.Nodes[:0]
	for _, n := range b.picture.nodes {
		m := n.meter
		if !m.rated || !n.answers() || now.Sub(n.heard) > rateLife {
			m.rate = 0
		} else if s.Nodes, s.Total = s.Nodes+1, s.Total+m.rate; s.Nodes == 1 || m.rate < s.Least {
			s.Least = m.rate
		}
		if m.delivered+m.gaps > 0 {
			t.Nodes = append(t.Nodes, nodeTraffic{Node: n.key, Rate: m.rate, Delivered: m.delivered, Gaps: m.gaps})
		}
	}
	if len(t.Samples) == maxSamples {
		t.Samples = slices.Delete(t.Samples, 0, 1)
	}
	t.Samples = append(t.Samples, s)
	b.postTraffic()
}

func (b *board) postTraffic() { b.bulletin.post(trafficLine, line{Traffic: &b.traffic}) }
