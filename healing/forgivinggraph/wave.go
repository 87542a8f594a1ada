package forgivinggraph

import (
	"slices"
	"time"

	"github.com/healnode/healnode/protocol"
)

// A wave is one place's part in a repair.
type wave struct {
	ballot ballot
	phase  phase
	// watchdog is when the place gives the wave up and starts its own.
	watchdog time.Duration

	// parent and children are the place's neighbours in the echo tree. The
	// initiator has no parent.
	parent   ref
	children []*echoChild

	// leads are those that this wave has followed. Its commit uses them up.
	leads leads
	// named are the wills that the wave is known to be spreading.
	named []willName
	// probes are those sent and not yet answered.
	probes []sentProbe

	// retiring says that the place offers no token and is gone at the commit.
	retiring bool
	// kept is the child whose perfect subtree stays as it is.
	kept link

	// early is set while the tokens in the place's echo are its latest offer.
	early *earlyOffer
	// needsCount says that some place has made no early offer, or a wrong one.
	needsCount bool

	tally tally
	// open says that a place below in the echo tree is open.
	open bool
	// fate is that of the place's own token.
	fate fate
}

type phase uint8

const (
	marking  phase = iota // until the probes that the place began with are answered
	marked                // until the count arrives, or after an early offer the commit
	counting              // until every echo child has sent its tokens
	offered               // until the commit arrives
)

type echoChild struct {
	ref
	// probe is the one on which the child joined.
	probe   uint64
	counted bool
	// tokens are those that the child sent, and fates has an entry for each.
	tokens []token
	fates  []fate
}

// dependsOn reports whether the wave cannot end without host.
func (w *wave) dependsOn(host protocol.Host) bool {
	return w.parent.host == host ||
		slices.ContainsFunc(w.children, func(c *echoChild) bool { return c.host == host })
}

// probed yields the places that have joined the wave on this one's probes, or may yet.
func (w *wave) probed(yield func(ref) bool) {
	for _, child := range w.children {
		if !yield(child.ref) {
			return
		}
	}
	for _, sent := range w.probes {
		if !yield(sent.to) {
			return
		}
	}
}

// markDirty notes that p needs a wave, which it starts itself if none comes.
func (h *healer) markDirty(p *place) { h.markDirtyAfter(p, 0) }

// markDirtyAfter is markDirty with a longer wait: enough for another place's wave
// to arrive after splitting its list of anchors the given number of times.
func (h *healer) markDirtyAfter(p *place, splits int) {
	if !p.dirty {
		p.dirty = true
		p.backupAt = h.env.Now() + h.Backup*time.Duration(4+splits)/4 + h.jitter(h.Backup)
	}
}

func (h *healer) startWave(p *place) {
	h.env.Count("wave")
	h.round = min(h.round+1, protocol.MaxCounter)
	h.enter(p, ballot{h.round, p.ref}, ref{})
	h.mark(p, &pendingEcho{joined: true}, nil)
}

// enter puts p in a new wave, which takes over all of its leads.
func (h *healer) enter(p *place, b ballot, parent ref) {
	if old := p.wave; old == nil {
		p.waitingSince = h.env.Now()
	} else {
		h.abandon(p, old)
	}
	p.wave = &wave{ballot: b, parent: parent, leads: p.leads, retiring: p.edges == 0}
	p.leads, p.dirty = leads{}, false
	h.resetWatchdog(p)
}

func (h *healer) abandon(p *place, w *wave) {
	for _, contact := range w.leads.contacts {
		// All that a dead contact can still do is open the place.
		if !p.open || !h.env.IsDead(contact.host) {
			p.addContact(&p.leads, contact)
		}
	}
	// The next wave might pass these by, as in a kept subtree, and leave them to their watchdogs.
	for r := range w.probed {
		if !h.env.IsDead(r.host) {
			p.addContact(&p.leads, r)
		}
	}
	for _, l := range w.leads.deadWills {
		p.addDeadWill(l)
	}
	p.noteAbandoned(w)
	p.addContact(&p.leads, p.unresolved.parent)
	if w.phase == offered {
		// Others may have committed, and now hold links that p never heard of.
		h.markOpen(p, "open-abandoned")
	}
}

// resetWatchdog notes progress. The longer a place has gone without a commit,
// the longer it waits, so that a slow wave is not restarted for ever.
func (h *healer) resetWatchdog(p *place) {
	backoff := min(h.env.Now()-p.waitingSince, 15*h.Patience)
	p.wave.watchdog = h.env.Now() + h.Patience + backoff + h.jitter(h.Patience/2)
}
