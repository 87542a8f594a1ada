package dash

import (
	"slices"
	"time"

	"github.com/healnode/healnode/protocol"
)

const (
	// maxJoined bounds the deaths that one round treats as one, and maxMourners
	// the hosts that it asks. What does not fit gets a round of its own.
	maxJoined   = 16
	maxMourners = protocol.MaxLinks
)

// A round is one coordinator's attempt at a repair. It always ends: a mourner
// that does not answer is left out, and starts a round of its own if it lives.
type round struct {
	// dead only grows, and starts with the coordinator's own loss.
	dead []protocol.Host
	// mourners are ordered by host. awaited counts those that owe an answer.
	mourners []*mourner
	awaited  int
	// progress is when the round began, or last had an answer. reminded says that
	// the asks have been repeated since.
	progress time.Duration
	reminded bool
}

type mourner struct {
	host protocol.Host
	// number is that of the ask that it has yet to answer, or 0. asked is how many
	// of the round's dead its latest ask named.
	number uint64
	asked  int
	// standing is nil unless it has answered with one.
	standing *standing
}

func (r *round) find(host protocol.Host) (index int, found bool) {
	return slices.BinarySearchFunc(r.mourners, host, func(m *mourner, host protocol.Host) int { return m.host.Compare(host) })
}

func (r *round) mourner(host protocol.Host) *mourner {
	if i, found := r.find(host); found {
		return r.mourners[i]
	}
	return nil
}

func (r *round) stopAwaiting(m *mourner) {
	if m.number != 0 {
		m.number = 0
		r.awaited--
	}
}

func (h *healer) startRounds() {
	for _, l := range h.open {
		if !h.due(l.turn) || slices.ContainsFunc(h.rounds, func(r *round) bool { return slices.Contains(r.dead, l.dead) }) {
			continue
		}
		h.env.Count("round")
		if h.wait(l) > 0 {
			h.env.Count("backup-round")
		}
		// The will may be older than this node's link.
		own := will{l.dead, append(slices.Clone(l.mourners), h.env.Self())}
		r := new(round)
		h.rounds = append(h.rounds, r)
		h.extend(r, append([]will{own}, h.willsNextTo([]protocol.Host{l.dead})...))
	}
}

// extend joins wills to r, and asks everyone whom they name. One that has answered
// is asked again, since it has lost more than it answered for.
func (h *healer) extend(r *round, wills []will) {
	var named []protocol.Host
	for _, w := range wills {
		if slices.Contains(r.dead, w.dead) {
			continue
		}
		if len(r.dead) > 0 {
			if len(r.dead) == maxJoined || len(r.mourners)+len(named)+len(w.mourners) > maxMourners {
				continue
			}
			h.env.Count("wills-joined")
		}
		r.dead, named = append(r.dead, w.dead), append(named, w.mourners...)
	}
	for _, host := range named {
		i, found := r.find(host)
		if !found {
			r.mourners = slices.Insert(r.mourners, i, &mourner{host: host})
		}
		m := r.mourners[i]
		if m.asked == len(r.dead) {
			continue
		}
		r.stopAwaiting(m)
		m.asked, m.standing = len(r.dead), nil
		if !h.env.IsDead(host) && !slices.Contains(r.dead, host) {
			m.number = h.env.NewNumber()
			r.awaited++
			h.ask(r, m)
		}
	}
	r.progress, r.reminded = h.env.Now(), false
}

func (h *healer) ask(r *round, m *mourner) {
	h.send(m.host, &ask{number: m.number, dead: r.dead[:m.asked:m.asked]})
}

// remind repeats the unanswered asks, so that one lost message leaves nobody out.
func (h *healer) remind(r *round) {
	r.reminded = true
	for _, m := range r.mourners {
		if m.number != 0 {
			h.ask(r, m)
		}
	}
}

func (h *healer) onAnswer(from protocol.Host, a *answer) {
	for _, r := range h.rounds {
		if m := r.mourner(from); m != nil && m.number != 0 && m.number == a.number {
			r.stopAwaiting(m)
			m.standing = a.standing
			h.extend(r, a.wills)
		}
	}
}

// yield leaves the given dead to a coordinator with a lower ID.
func (h *healer) yield(dead []protocol.Host) {
	for _, l := range h.lossesOf(dead) {
		l.turn = h.env.Now() + 2*h.Patience + h.wait(l)
	}
	h.rounds = slices.DeleteFunc(h.rounds, func(r *round) bool { return slices.Contains(dead, r.dead[0]) })
}

func (h *healer) finishRounds() {
	h.rounds = slices.DeleteFunc(h.rounds, func(r *round) bool {
		if r.awaited > 0 && !r.reminded && h.due(r.progress+h.Patience/2) {
			h.remind(r)
		}
		if r.awaited > 0 && !h.due(r.progress+h.Patience) {
			return false
		}
		h.decide(r)
		return true
	})
}

func (h *healer) decide(r *round) {
	var present []*mourner
	missing := false
	for _, m := range r.mourners {
		if m.standing != nil && !h.env.IsDead(m.host) {
			present = append(present, m)
		} else if !slices.Contains(r.dead, m.host) {
			missing = true
		}
	}
	if len(present) == 0 {
		return
	}

	// A tree may have run through a mourner that is missing. Then a shared ID is
	// no proof of a path, and nobody can be left out.
	chosen := slices.Clone(present)
	if missing {
		h.env.Count("mourner-missing")
	} else if !h.rule.everyone {
		chosen = onePerTree(present)
	}
	merged := slices.MinFunc(chosen, func(a, b *mourner) int { return a.standing.component.compare(b.standing.component) }).standing.component
	if missing {
		merged = component{min(merged.generation+1, protocol.MaxCounter), h.env.Rand().Uint64()}
	}

	orders := make(map[*mourner]*order, len(present))
	for _, m := range present {
		orders[m] = &order{dead: r.dead[:m.asked:m.asked]}
	}
	parentOf := h.rule.arrange(chosen)
	for i, m := range chosen {
		orders[m].component = &merged
		if i > 0 {
			parent := chosen[parentOf(i)]
			orders[m].links = append(orders[m].links, parent.host)
			orders[parent].links = append(orders[parent].links, m.host)
		}
	}
	for _, m := range present {
		h.send(m.host, orders[m])
	}
}
