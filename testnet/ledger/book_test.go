package ledger

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

func delivery(from *account, number int) overlay.Event {
	return overlay.Event{From: from.peer, Payload: &overlay.Payload{Data: text(from.index, number)}}
}

func TestTheBookFindsEachFault(t *testing.T) {
	// A sender is offered messages 0 to 3, and accepts the first three. Each word of
	// got is what one survivor got of them: ! is a gap, and ? a message under a
	// false name. A sender that lives is the first survivor.
	for name, c := range map[string]struct {
		senderDies bool
		got        string
		want       Count
		pending    bool
	}{
		"all is well":                   {got: "012 012", want: Count{Delivered: 6}},
		"a hole":                        {got: "012 02", want: Count{Delivered: 5, Missed: 1}},
		"a tail":                        {got: "012 0", want: Count{Delivered: 4, Missed: 2}, pending: true},
		"nobody got one":                {got: "01 01", want: Count{Delivered: 4, Missed: 2}, pending: true},
		"a repeat":                      {got: "012 0112", want: Count{Delivered: 6, Repeated: 1}},
		"a swap":                        {got: "012 021", want: Count{Delivered: 6, Reordered: 1}},
		"a gap":                         {got: "012 0!2", want: Count{Delivered: 5, Missed: 1, Gaps: 1}},
		"a false name":                  {got: "012 0?12", want: Count{Delivered: 6, Strays: 1}},
		"never offered":                 {got: "012 0124", want: Count{Delivered: 6, Strays: 1}},
		"unanswered, and all got it":    {got: "0123 0123", want: Count{Delivered: 8}},
		"unanswered, and some got it":   {got: "0123 012", want: Count{Delivered: 7, Missed: 1}, pending: true},
		"the last died with the sender": {senderDies: true, got: "01 01", want: Count{Delivered: 4, DiedWithSender: 1}},
		"the last reached only some":    {senderDies: true, got: "01 012", want: Count{Delivered: 5, Missed: 1}, pending: true},
		"all have the same hole":        {senderDies: true, got: "02 02", want: Count{Delivered: 4, Missed: 2}},
	} {
		var b book
		sender := b.open("s", "S")
		survivors := []*account{sender, b.open("r", "R")}
		if c.senderDies {
			survivors[0] = b.open("q", "Q")
			sender.close()
		}
		for i := range 4 {
			if sender.offer(); i < 3 {
				sender.accept()
			}
		}
		for i, got := range strings.Fields(c.got) {
			for _, mark := range got {
				event := delivery(sender, int(mark-'0'))
				switch mark {
				case '!':
					event = overlay.Event{Type: overlay.Gap}
				case '?':
					event = delivery(sender, 1)
					event.From = "R"
				}
				b.note(survivors[i], event)
			}
		}

		count, final := b.tally(b.offered(), survivors)
		c.want.Accepted, c.want.Survivors = 3, 2
		if diff := cmp.Diff(c.want, count, cmpopts.IgnoreFields(Count{}, "Example")); diff != "" || final == c.pending {
			t.Errorf("%s: final is %t\n%s", name, final, diff)
		}
		sound := c.want == Count{Accepted: 3, Survivors: 2, Delivered: c.want.Delivered, DiedWithSender: c.want.DiedWithSender}
		if (count.Err() == nil) != sound || (count.Example == "") != sound {
			t.Errorf("%s: the verdict is %v", name, count.Err())
		}
	}
}

func TestOnlyMessagesBetweenAStartAndTheCutAreOwed(t *testing.T) {
	var b book
	sender := b.open("s", "S")
	send := func() {
		sender.offer()
		sender.accept()
		b.note(sender, delivery(sender, sender.offered-1))
	}
	send()
	late := b.open("late", "L")
	send()
	cut := b.offered()
	send()
	if count, _ := b.tally(cut, []*account{sender, late}); count.Accepted != 2 || count.Delivered != 2 || count.Missed != 1 {
		t.Errorf("got %+v, want the second message alone to be missed", count)
	}
}

func TestOnlyALongPauseExcusesAGap(t *testing.T) {
	b := book{absent: map[protocol.ID]bool{"A": true}}
	away, other := b.open("away", "A"), b.open("other", "O")
	b.note(away, overlay.Event{Cause: overlay.CauseOutage, From: "O"})
	b.note(other, overlay.Event{Cause: overlay.CauseOutage, From: "A"})
	excused := b.faults.Gaps == 0
	b.note(away, overlay.Event{Cause: overlay.CauseSlow})
	b.note(other, overlay.Event{Cause: overlay.CauseOutage, From: "X"})
	if !excused || b.faults.Gaps != 2 {
		t.Errorf("excused is %t, and %d gaps count", excused, b.faults.Gaps)
	}
}

func TestNumbersAgreeWithAMapAndEndAsOneSpan(t *testing.T) {
	const size = 200
	var set numbers
	model := map[int]bool{}
	for _, number := range rand.New(rand.NewPCG(1, 2)).Perm(size) {
		set, model[number] = set.add(only(number)), true
		for i := range size {
			if set.has(i) != model[i] {
				t.Fatalf("%v is wrong about %d", set, i)
			}
		}
	}
	if len(set) != 1 || set.next() != size || set.count(span{10, 30}) != 20 {
		t.Errorf("got %v", set)
	}
}
