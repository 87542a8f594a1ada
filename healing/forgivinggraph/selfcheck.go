package forgivinggraph

import "time"

// selfCheck compares every place with its neighbours' wills. It depends on
// state alone, not on how that came about, so it also finds what a lost message
// or a commit cut short has left behind.
func (h *healer) selfCheck() {
	for _, p := range h.places {
		confirmed := h.isConfirmed(p)
		if p.confirmed && !confirmed {
			p.unconfirmedSince = h.env.Now()
		}
		p.confirmed = confirmed
	}
}

func (h *healer) isConfirmed(p *place) bool {
	r := &p.role
	for l := range r.links {
		if l.to == p.ref || !h.agrees(p, l) {
			return false
		}
	}
	differ := func(a, b link) bool { return a.to.isZero() || a.to != b.to }
	return differ(r.parent, r.left) && differ(r.parent, r.right) && differ(r.left, r.right)
}

// agrees reports whether the far end of l, one of p's own links, says the same.
func (h *healer) agrees(p *place, l *link) bool {
	var far *role
	if l.to.host != h.env.Self() {
		far = estateOf(h.env.WillOf(l.to.host)).roleOf(l.to.number)
	} else if local := h.place(l.to.number); local != nil {
		far = &local.role
	}
	switch {
	case far == nil:
		return false
	case l == &p.role.parent:
		return far.holds(l.to, p.ref, &p.role)
	default:
		return p.role.holds(p.ref, l.to, far)
	}
}

const (
	// maxGraceDoublings bounds the grace at 16 times Patience.
	maxGraceDoublings = 4
	// quietPeriod, in units of Patience, is longer than any grace.
	quietPeriod = 2 << maxGraceDoublings
)

// grace is how long a mismatch may last. It doubles with each failed check, in
// case the network is only slow.
func (h *healer) grace() time.Duration {
	if h.env.Now()-h.lastFailedCheck > quietPeriod*h.Patience {
		h.failedChecks = 0
	}
	return h.Patience << h.failedChecks
}

func (h *healer) failCheck(p *place) {
	h.env.Count("self-check-failed")
	h.failedChecks = min(h.failedChecks+1, maxGraceDoublings)
	h.lastFailedCheck = h.env.Now()
	h.markDirty(p)
}
