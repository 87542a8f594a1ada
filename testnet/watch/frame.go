package watch

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/survey"
)

// frame is all that the page shows at one time, so a client may skip any.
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

// posting is a frame on its way to the clients. It never changes.
type posting struct {
	line    []byte
	time    time.Time
	verdict verdict
	// stale is closed when there is a newer one.
	stale chan struct{}
}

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

	line, err := json.Marshal(f)
	if err != nil {
		return // only a time beyond the year 9999 can fail, and a duration cannot reach it
	}
	line, old := append(line, '\n'), b.latest
	if old != nil && bytes.Equal(line, old.line) {
		return
	}
	b.latest = &posting{line: line, time: now, verdict: f.Verdict, stale: make(chan struct{})}
	if old != nil {
		close(old.stale)
	}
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

func (b *board) posting() *posting {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.latest
}
