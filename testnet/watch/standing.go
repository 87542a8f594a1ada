package watch

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/survey"
)

// standing is the overlay at one time, and the checker's word on it.
type standing struct {
	Graph   graph   `json:"graph"`
	Verdict verdict `json:"verdict"`
	// Pending says what keeps the overlay from having settled.
	Pending string       `json:"pending,omitempty"`
	Report  check.Report `json:"report"`
}

type verdict string

const (
	// blind: no node answers.
	blind verdict = "blind"
	// unsettled: nothing is promised until the overlay has settled.
	unsettled verdict = "unsettled"
	// mending: a promise is not kept, and survey.Grace has not run out.
	mending verdict = "mending"
	broken  verdict = "broken"
	kept    verdict = "kept"
)

// judge returns the standing of s, which g depicts.
func (b *board) judge(s survey.Survey, g graph, now time.Time) standing {
	s.Overlapped = b.picture.overlapped
	st := standing{Graph: g, Pending: s.Pending(), Report: s.Judge()}
	since := b.suspect
	b.suspect = time.Time{}
	switch {
	case len(s.Nodes) == 0:
		st.Verdict = blind
	case st.Pending != "":
		st.Verdict = unsettled
	case len(st.Report.Violations) == 0:
		st.Verdict = kept
	case since.IsZero():
		st.Verdict, b.suspect = mending, now
	case now.Sub(since) < survey.Grace:
		st.Verdict, b.suspect = mending, since
	default:
		st.Verdict, b.suspect = broken, since
	}
	return st
}

// figures are one point of the charts. A bound of 0 is no bound.
type figures struct {
	// Degree is that of the node closest to its bound, and MostLinks the highest.
	Degree      int `json:"degree"`
	DegreeBound int `json:"degree_bound"`
	MostLinks   int `json:"most_links"`

	Stretch      float64 `json:"stretch"`
	StretchBound int     `json:"stretch_bound"`
}

// figures returns nil for an overlay that was not judged.
func (st standing) figures() *figures {
	if st.Verdict == blind || st.Verdict == unsettled {
		return nil
	}
	r := st.Report
	f := &figures{Degree: r.WorstDegree.Degree, DegreeBound: r.WorstDegree.Bound, Stretch: r.MaxStretch, StretchBound: r.StretchBound}
	if r.Tree != nil {
		f.Stretch, f.StretchBound = r.Tree.MaxStretch, r.Tree.StretchBound
	}
	degrees := map[int]int{}
	for _, link := range st.Graph.Links {
		for _, key := range link.Ends {
			degrees[key]++
			f.MostLinks = max(f.MostLinks, degrees[key])
		}
	}
	return f
}

// atRest reports that the overlay has settled, as far as the view can ever tell.
// A node that was out of its reach at the last rest is not waited for again.
func (b *board) atRest(s survey.Survey) bool {
	if b.rested == nil || len(s.Silent) == 0 || len(s.Nodes) == 0 {
		return s.Pending() == ""
	}
	excused := func(id protocol.ID) bool {
		n := b.picture.byID[id]
		return n != nil && b.rested.Graph.node(n.key).State == survey.Silent && slices.ContainsFunc(s.Silent, func(p survey.Peer) bool { return p.ID == id })
	}
	rest := survey.Survey{
		Dead:   s.Dead,
		Silent: slices.DeleteFunc(slices.Clone(s.Silent), func(p survey.Peer) bool { return excused(p.ID) }),
		Base:   slices.DeleteFunc(slices.Clone(s.Base), func(e edge) bool { return excused(e[0]) || excused(e[1]) }),
	}
	for _, status := range s.Nodes {
		status.Links = slices.DeleteFunc(slices.Clone(status.Links), func(l overlay.LinkStatus) bool { return excused(l.ID) })
		rest.Nodes = append(rest.Nodes, status)
	}
	return rest.Pending() == ""
}
