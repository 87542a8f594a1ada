package ledger

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// book records what each process sent and got. It numbers the messages itself,
// so it takes nothing on trust from the daemons.
type book struct {
	accounts []*account
	// faults has the counts of what shows as it happens.
	faults Count
	// absent are the nodes that were paused for as long as the log reaches.
	absent map[protocol.ID]bool
}

// account is one process of one node. A restart opens a new one.
type account struct {
	index int
	name  string
	peer  protocol.ID

	// It has been offered the numbers below offered, one at a time.
	offered  int
	accepted numbers

	// owedFrom is what each older account had been offered when this one opened.
	owedFrom []int
	// got is by sender, and nil once the process is dead.
	got map[*account]numbers
}

// open begins to owe a process every message offered from now on.
func (b *book) open(name string, peer protocol.ID) *account {
	a := &account{index: len(b.accounts), name: name, peer: peer, owedFrom: b.offered(), got: map[*account]numbers{}}
	b.accounts = append(b.accounts, a)
	return a
}

// close keeps only what a dead process sent.
func (a *account) close() { a.owedFrom, a.got = nil, nil }

func (b *book) offered() []int {
	offered := make([]int, len(b.accounts))
	for i, a := range b.accounts {
		offered[i] = a.offered
	}
	return offered
}

// offer returns the account's next message.
func (a *account) offer() []byte {
	a.offered++
	return text(a.index, a.offered-1)
}

// accept notes that the process took the message last offered.
func (a *account) accept() { a.accepted = a.accepted.add(only(a.offered - 1)) }

const textFormat = "sender %d, message %d"

func text(sender, number int) []byte { return fmt.Appendf(nil, textFormat, sender, number) }

// identify returns a nil sender for what the flow did not send.
func (b *book) identify(e overlay.Event) (sender *account, number int) {
	var index int
	if _, err := fmt.Sscanf(string(e.Data), textFormat, &index, &number); err != nil || index < 0 || index >= len(b.accounts) {
		return nil, 0
	}
	sender = b.accounts[index]
	if number < 0 || number >= sender.offered || e.From != sender.peer || e.Direct || !slices.Equal(e.Data, text(index, number)) {
		return nil, 0
	}
	return sender, number
}

// note enters a message or a gap that a process has reported.
func (b *book) note(at *account, e overlay.Event) {
	fault := func(counter *int, what string) {
		*counter++
		b.faults.Example = cmp.Or(b.faults.Example, at.name+" "+what)
	}
	if e.Payload == nil {
		if promised := e.Cause == overlay.CauseOutage && (b.absent[at.peer] || b.absent[e.From]); !promised {
			fault(&b.faults.Gaps, fmt.Sprintf("reported a gap of %d (%s)", e.Missed, e.Cause))
		}
		return
	}
	switch sender, number := b.identify(e); {
	case at.got == nil:
	case sender == nil:
		fault(&b.faults.Strays, fmt.Sprintf("got %.40q from %s, which that node was not given", e.Data, e.From))
	case at.got[sender].has(number):
		fault(&b.faults.Repeated, fmt.Sprintf("got message %d of %s twice", number, sender.name))
	default:
		if next := at.got[sender].next(); number < next {
			fault(&b.faults.Reordered, fmt.Sprintf("got message %d of %s after message %d", number, sender.name, next-1))
		}
		at.got[sender] = at.got[sender].add(only(number))
	}
}

// tally judges the messages before cut, which offered gave. It is final if no
// missed message can still come in order.
func (b *book) tally(cut []int, survivors []*account) (c Count, final bool) {
	c, final = b.faults, true
	c.Survivors = len(survivors)
	for i, next := range cut {
		sender, all := b.accounts[i], span{0, next}
		due := sender.due(survivors)
		c.Accepted += sender.accepted.count(all)
		c.DiedWithSender += sender.accepted.count(span{due.next(), next})

		for _, at := range survivors {
			first := 0
			if i < len(at.owedFrom) {
				first = at.owedFrom[i]
			}
			got, missed := at.got[sender], 0
			for _, s := range due {
				s = span{max(s.first, first), min(s.next, next)}
				c.Delivered += got.count(s)
				missed += due.count(s) - got.count(s)
			}
			if c.Missed += missed; missed > 0 {
				c.Example = cmp.Or(c.Example, fmt.Sprintf("%s lacks %d of the messages of %s", at.name, missed, sender.name))
				final = final && due.count(span{max(first, got.next()), next}) == 0
			}
		}
	}
	return c, final
}

// due returns the messages that all survivors must get. Of a sender that lives,
// those are all that it accepted. Of any sender, they are those that one
// survivor has, and all that it accepted before them.
func (a *account) due(survivors []*account) (due numbers) {
	for _, at := range survivors {
		for _, s := range at.got[a] {
			due = due.add(s)
		}
	}
	next := due.next()
	if slices.Contains(survivors, a) {
		next = a.offered
	}
	for _, s := range a.accepted {
		if s.first < next {
			due = due.add(span{s.first, min(s.next, next)})
		}
	}
	return due
}
