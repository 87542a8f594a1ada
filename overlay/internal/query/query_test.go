package query

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/protocol"
)

// A node's messages arrive at once, and its handler only notes the tickets.
type node struct {
	*Set
	all     map[protocol.ID]*node
	tickets []Ticket
	log     []string
}

func newNodes(ids ...protocol.ID) map[protocol.ID]*node {
	all := map[protocol.ID]*node{}
	for _, id := range ids {
		all[id] = &node{all: all}
		all[id].Set = New(id, 1, clock.New(clock.Timing{Heartbeat: time.Hour, Silence: time.Hour}, nil), all[id])
	}
	return all
}

func (n *node) Post(to protocol.ID, data []byte) error {
	if n.all[to] == nil {
		return errors.New("full")
	}
	n.all[to].Receive(n.self, data)
	return nil
}

func (n *node) Serve(t Ticket, _ Question) { n.tickets = append(n.tickets, t) }
func (n *node) Done(uint64)                { n.log = append(n.log, "done") }

func (n *node) Reply(_ uint64, from Target, result Result, data []byte) {
	n.log = append(n.log, fmt.Sprintf("%s %s %.14q", from.ID, result, data))
}

func TestEachTargetGetsOneResultAndThenTheQueryEnds(t *testing.T) {
	b := []Target{{ID: "b"}}
	respond := func(result Result, data string) func(a, b *node) {
		return func(_, b *node) { b.Respond(b.tickets[0], result, []byte(data)) }
	}
	for _, c := range []struct {
		name, query string
		targets     []Target
		then        func(a, b *node)
		want        string
	}{
		{"nobody", "q", nil, nil, "done"},
		{"ping", Ping, []Target{{ID: "a"}, {ID: "b"}}, nil, `a answered "pong"; b answered "pong"; done`},
		{"no answer yet", "q", b, nil, ""},
		{"an answer", "q", b, respond(Answered, "yes"), `b answered "yes"; done`},
		{"an oversized answer", "q", b, respond(Answered, strings.Repeat("x", MaxData+1)), `b error "the answer has"; done`},
		{"a claim to be dead", "q", b, respond(Failed, ""), `b error ""; done`},
		{"dead already", "q", []Target{{ID: "b", Dead: true}}, nil, `b failed ""; done`},
		{"mute", "q", []Target{{ID: "b", Mute: true}}, nil, `b no-handler "it takes no qu"; done`},
		{"no room to send", "q", []Target{{ID: "z"}}, nil, `z error "not asked: ful"; done`},
		{"a death", "q", b, func(a, _ *node) { a.MemberChanged(Target{ID: "b", Dead: true}) }, `b failed ""; done`},
		{"a restart", "q", b, func(a, _ *node) { a.MemberChanged(Target{ID: "b", Boot: 2}) }, `b failed ""; done`},
		{"new tags", "q", b, func(a, _ *node) { a.MemberChanged(Target{ID: "b"}) }, ""},
		{"an answer from one not asked", "q", b, func(_, b *node) { b.all["c"].Respond(b.tickets[0], Answered, nil) }, ""},
		{"an answer to an earlier process", "q", b, func(_, b *node) { b.Respond(Ticket{"a", 7, 1}, Answered, nil) }, ""},
		{"a late answer", "q", b, func(a, b *node) {
			a.clock.Advance(time.Second)
			a.Tick()
			respond(Answered, "late")(a, b)
		}, `b timeout ""; done`},
	} {
		all := newNodes("a", "b", "c")
		all["a"].Ask(1, Question{Name: c.query, Timeout: time.Second}, c.targets)
		if c.then != nil {
			c.then(all["a"], all["b"])
		}
		if got := strings.Join(all["a"].log, "; "); got != c.want || (all["a"].open.Len() == 0) != strings.HasSuffix(got, "done") {
			t.Errorf("%s: got %s with %d open, want %s", c.name, got, all["a"].open.Len(), c.want)
		}
	}
}

func TestMalformedQuestionsAreRefused(t *testing.T) {
	for _, q := range []Question{
		{Timeout: 1}, {Name: "a b", Timeout: 1}, {Name: "\xff", Timeout: 1}, {Name: strings.Repeat("q", 256), Timeout: 1},
		{Name: "q"}, {Name: "q", Timeout: MaxTimeout + 1},
	} {
		if err := q.Check(); !errors.Is(err, ErrBadQuery) {
			t.Errorf("%+v: %v", q, err)
		}
	}
}
