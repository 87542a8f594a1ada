package members

import (
	"time"

	"github.com/healnode/healnode/overlay/internal/members/record"
)

// grace, in units of Silence, is how long a member may be out of reach with nobody
// saying why. It covers whatever a dead cut vertex hides until the repair has ended.
const grace = 5

// never is later than any deadline.
const never = time.Duration(1 << 62)

// review works out every member's status afresh, and reports what has changed.
func (l *List) review() {
	// A review walks the whole graph, so records that come close together share one, and
	// the more members there are, the more do.
	pause := l.clock.Heartbeat / 64 * time.Duration(1+l.members.Len()/256)
	l.stale, l.notBefore, l.deadline = false, l.clock.Now()+pause, never
	own := l.author.ties()
	reached, complete := l.walk(&own, true)
	l.complete, l.routed = complete, false

	for _, m := range l.members.Values() {
		l.noteReached(m)
		m.verdict = 0
	}
	for _, m := range reached {
		if m == l.self {
			l.weigh(m, own.Verdicts)
		} else if !m.isMute() {
			l.weigh(m, m.ties.Verdicts)
		}
	}
	for _, m := range l.members.Values() {
		l.judge(m)
		if m.cause != 0 && m != l.self && l.passed(m.since-l.clock.Stalled()+l.cfg.ForgetAfter) {
			l.forget(m)
		}
	}
	l.clock.WakeAt(l.deadline)
}

// passed reports whether t has come. If not, it asks for a review at t.
func (l *List) passed(t time.Duration) bool {
	if t > l.clock.Now() {
		l.deadline = min(l.deadline, t)
	}
	return t <= l.clock.Now()
}

// weigh applies a reachable member's verdicts to those that are out of reach.
func (l *List) weigh(author *member, verdicts []record.Verdict) {
	for _, v := range verdicts {
		m, known := l.members.Get(v.Key)
		switch {
		case !known || m.reachable || v.Incarnation < m.incarnation():
		case v.Cause == record.Left:
			m.verdict = record.Left
		case m.version().ties.After(v.Held):
			// The member has spoken since.
		case v.Cause == record.Silence && author != l.self && !l.passed(author.steadySince+l.clock.Silence):
			// A node that is just back from being cut off may hold its live neighbours dead.
		case m.verdict == 0:
			m.verdict = v.Cause
		}
	}
}

// judge decides one member's status.
func (l *List) judge(m *member) {
	switch {
	case m.ties != nil && m.ties.Left && !m.isMute():
		l.markAbsent(m, record.Left)
	case m.reachable:
		if m.isDescribed() && l.mayReturn(m) {
			l.markAlive(m)
		}
	case m.verdict != 0:
		l.markAbsent(m, m.verdict)
	case m.cause != 0:
		// A cause that is known never lapses into Unreachable.
	case !m.listed && m.told.Cause != 0:
		l.markAbsent(m, m.told.Cause)
	case l.passed(m.changedAt + grace*l.clock.Silence):
		l.markAbsent(m, record.Unreachable)
	}
}

// mayReturn keeps the old ties of its neighbours from reviving a member that a verdict
// has failed. It must have spoken since, or else stay reachable for a while.
func (l *List) mayReturn(m *member) bool {
	return m.cause == 0 || m.cause == record.Unreachable || m.version() != m.convicted || l.passed(m.changedAt+2*l.clock.Silence)
}

func (l *List) markAlive(m *member) {
	was, current := m.isAlive(), m.describe()
	updated := was && !current.equal(m.shown)
	if m.shown = current; !was {
		m.listed, m.cause, m.since = true, 0, l.now()
	}
	if !was || updated {
		l.env.Changed(l.view(m), updated)
	}
}

func (l *List) markAbsent(m *member, cause record.Cause) {
	m.convicted = m.version()
	switch left := cause == record.Left; {
	case !m.listed:
		// A member that was gone before this node knew of it raises no event.
		m.listed, m.cause, m.since, m.shown = true, cause, l.now()-m.told.Age, m.describe()
	case m.cause == 0 || left && m.cause != record.Left:
		m.cause, m.since = cause, l.now()
		l.env.Count("member-" + cause.String())
		l.env.Changed(l.view(m), false)
	case m.cause == record.Unreachable:
		m.cause = cause
	}
}
