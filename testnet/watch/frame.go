package watch

import (
	"fmt"
	"time"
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
	standing

	// Repairs is the timeline, oldest first, and Steps are those of the last.
	Repairs []summary `json:"repairs"`
	Steps   []step    `json:"steps"`
	// Start has the figures from before the first of Repairs.
	Start *figures `json:"start"`
}

func (b *board) publish(st standing, now time.Time) {
	p := &b.picture
	p.changed = false
	f := frame{Session: b.session, Setting: b.setting, Network: p.network, Protocol: p.protocol, standing: st, Repairs: []summary{}, Steps: []step{}}
	if f.Verdict == blind {
		f.Trouble = b.trouble
	} else if b.trouble = ""; p.full {
		f.Trouble = fmt.Sprintf("the overlay has more than the %d nodes that the view takes", maxNodes)
	}
	for _, r := range b.repairs {
		f.Repairs, f.Steps = append(f.Repairs, r.summary), r.Steps
	}
	if len(b.repairs) > 0 {
		f.Start = b.repairs[0].Before.figures()
	}
	b.published, b.verdict = now, f.Verdict
	b.bulletin.post(frameLine, line{Frame: &f})
}
