package dash

import (
	"slices"
	"time"

	"github.com/healnode/healnode/protocol"
)

const (
	// maxJoined bounds the deaths that one round treats as one, and maxParticipants
	// the hosts that it asks. What does not fit gets a round of its own.
	maxJoined       = 16
	maxParticipants = protocol.MaxLinks
)

// A round is one coordinator's attempt at a repair. It always ends: a participant
// that does not answer is left out, and starts a round of its own if it lives.
type round struct {
	// dead only grows, and starts with the coordinator's own loss.
	dead []protocol.Host
	// participants are ordered by host. awaited counts those that owe an answer.
	participants []*participant
	awaited      int
	// progress is when the round began, or last had an answer. resent says that
	// the asks have been repeated since.
	progress time.Duration
	resent   bool
}

type participant struct {
	host protocol.Host
	// number is that of the ask that it has yet to answer, or 0. asked is how many
	// of the round's dead its latest ask named.
	number uint64
	asked  int
	// snapshot is nil unless it has answered with one.
	snapshot *snapshot
}

func (r *round) find(host protocol.Host) (index int, found bool) {
	return slices.BinarySearchFunc(r.participants, host, func(m *participant, host protocol.Host) int { return m.host.Compare(host) })
}

func (r *round) participant(host protocol.Host) *participant {
	if i, found := r.find(host); found {
		return r.participants[i]
	}
	return nil
}

func (r *round) stopAwaiting(m *participant) {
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
		own := will{l.dead, append(slices.Clone(l.participants), h.env.Self())}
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
			if len(r.dead) == maxJoined || len(r.participants)+len(named)+len(w.participants) > maxParticipants {
				continue
			}
			h.env.Count("wills-joined")
		}
		r.dead, named = append(r.dead, w.dead), append(named, w.participants...)
	}
	for _, host := range named {
		i, found := r.find(host)
		if !found {
			r.participants = slices.Insert(r.participants, i, &participant{host: host})
		}
		m := r.participants[i]
		if m.asked == len(r.dead) {
			continue
		}
		r.stopAwaiting(m)
		m.asked, m.snapshot = len(r.dead), nil
		if !h.env.IsDead(host) && !slices.Contains(r.dead, host) {
			m.number = h.env.NewNumber()
			r.awaited++
			h.ask(r, m)
		}
	}
	r.progress, r.resent = h.env.Now(), false
}

func (h *healer) ask(r *round, m *participant) {
	h.send(m.host, &ask{number: m.number, dead: r.dead[:m.asked:m.asked]})
}

// resendAsks repeats the unanswered asks, so that one lost message leaves nobody out.
func (h *healer) resendAsks(r *round) {
	r.resent = true
	for _, m := range r.participants {
		if m.number != 0 {
			h.ask(r, m)
		}
	}
}

func (h *healer) onAnswer(from protocol.Host, a *answer) {
	for _, r := range h.rounds {
		if m := r.participant(from); m != nil && m.number != 0 && m.number == a.number {
			r.stopAwaiting(m)
			m.snapshot = a.snapshot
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
		if r.awaited > 0 && !r.resent && h.due(r.progress+h.Patience/2) {
			h.resendAsks(r)
		}
		if r.awaited > 0 && !h.due(r.progress+h.Patience) {
			return false
		}
		h.decide(r)
		return true
	})
}

func (h *healer) decide(r *round) {
	var present []*participant
	missing := false
	for _, m := range r.participants {
		if m.snapshot != nil && !h.env.IsDead(m.host) {
			present = append(present, m)
		} else if !slices.Contains(r.dead, m.host) {
			missing = true
		}
	}
	if len(present) == 0 {
		return
	}

	// A tree may have run through a participant that is missing. Then a shared ID is
	// no proof of a path, and nobody can be left out.
	chosen := slices.Clone(present)
	if missing {
		h.env.Count("mourner-missing")
	} else if !h.rule.everyone {
		chosen = onePerTree(present)
	}
	merged := slices.MinFunc(chosen, func(a, b *participant) int { return a.snapshot.component.compare(b.snapshot.component) }).snapshot.component
	if missing {
		merged = component{min(merged.generation+1, protocol.MaxCounter), h.env.Rand().Uint64()}
	}

	orders := make(map[*participant]*order, len(present))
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
