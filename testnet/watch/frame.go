package watch

import (
	"fmt"
	"time"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/survey"
)

// frame is all that the page shows of the overlay and its repairs at one time.
type frame struct {
	// Session changes when the server restarts, and with it keys and numbers.
	Session  string  `json:"session"`
	Setting  setting `json:"setting"`
	Network  string  `json:"network"`
	Protocol string  `json:"protocol"`
	// Trouble says why the picture cannot be trusted.
	Trouble string `json:"trouble,omitempty"`
	Graph   graph  `json:"graph"`

	Verdict verdict `json:"verdict"`
	// Pending says what keeps the overlay from having settled.
	Pending string       `json:"pending,omitempty"`
	Report  check.Report `json:"report"`

	// Repairs is the timeline, oldest first, and Steps are those of the last.
	Repairs []summary `json:"repairs"`
	Steps   []step    `json:"steps"`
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

func (b *board) publish(s survey.Survey, now time.Time) {
	p := &b.picture
	p.changed, s.Overlapped = false, p.overlapped
	f := frame{
		Session: b.session, Setting: b.setting, Network: p.network, Protocol: p.protocol, Graph: p.graph(s),
		Pending: s.Pending(), Report: s.Judge(), Repairs: []summary{}, Steps: []step{},
	}
	f.Verdict = b.weigh(s, f, now)
	if f.Verdict == blind {
		f.Trouble = b.trouble
	} else if b.trouble = ""; p.full {
		f.Trouble = fmt.Sprintf("the overlay has more than the %d nodes that the view takes", maxNodes)
	}
	for _, r := range b.repairs {
		f.Repairs, f.Steps = append(f.Repairs, r.summary), r.Steps
	}
	b.published, b.verdict = now, f.Verdict
	b.bulletin.post(frameLine, line{Frame: &f})
}

func (b *board) weigh(s survey.Survey, f frame, now time.Time) verdict {
	since := b.suspect
	b.suspect = time.Time{}
	switch {
	case len(s.Nodes) == 0:
		return blind
	case f.Pending != "":
		return unsettled
	case len(f.Report.Violations) == 0:
		return kept
	case since.IsZero():
		since = now
	}
	if b.suspect = since; now.Sub(since) < survey.Grace {
		return mending
	}
	return broken
}
