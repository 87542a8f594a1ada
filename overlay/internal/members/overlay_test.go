package members

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
	"github.com/healnode/healnode/protocol"
)

const (
	silence     = 2 * time.Second
	forgetAfter = time.Minute
	// step is how long a message takes, and a moment long enough for all to be passed on.
	step   = 5 * time.Millisecond
	moment = 300 * time.Millisecond
)

// An overlay is lists whose links and verdicts a test makes by hand.
type overlay struct {
	tb    testing.TB
	now   time.Duration
	nodes map[protocol.ID]*node
	mail  []letter
	// bytes counts all that has been sent.
	bytes int
	boots uint64
}

type letter struct {
	from, to protocol.ID
	message  *record.Message
}

type node struct {
	*List
	overlay *overlay
	host    protocol.Host
	events  []string
}

// newOverlay starts a node for each name in links, such as "a-b b-c", and lets all settle.
func newOverlay(tb testing.TB, links string) *overlay {
	o := &overlay{tb: tb, nodes: map[protocol.ID]*node{}}
	o.link(links)
	o.pass(moment)
	for _, n := range o.nodes {
		n.events = nil
	}
	return o
}

func (o *overlay) start(id protocol.ID, incarnation uint64) *node {
	o.boots++
	n := &node{overlay: o, host: protocol.NewHost(id, incarnation, nil)}
	c := clock.New(clock.Timing{Heartbeat: 640 * time.Millisecond, Silence: silence}, rand.New(rand.NewPCG(0, 0)))
	// The clock of a process that starts late must not take that for a stall.
	for c.BeginTick(); c.Now() < o.now; c.BeginTick() {
		c.Advance(min(c.Now()+silence, o.now))
	}
	n.List = New(Config{ID: id, Name: string(id), Boot: o.boots, Signer: &traffictest.Signer{ID: id}, ForgetAfter: forgetAfter}, c, n)
	n.Begin(incarnation)
	o.nodes[id] = n
	return n
}

func (o *overlay) node(id string) *node {
	if n := o.nodes[protocol.ID(id)]; n != nil {
		return n
	}
	return o.start(protocol.ID(id), 1)
}

func (o *overlay) eachPair(links string, f func(a, b *node)) {
	for link := range strings.FieldsSeq(links) {
		a, b, _ := strings.Cut(link, "-")
		f(o.node(a), o.node(b))
	}
}

func (o *overlay) link(links string) {
	o.eachPair(links, func(a, b *node) {
		a.LinkUp(Neighbor{Host: b.host})
		b.LinkUp(Neighbor{Host: a.host})
	})
}

func (o *overlay) unlink(links string) {
	o.eachPair(links, func(a, b *node) {
		a.LinkDown(b.host.ID())
		b.LinkDown(a.host.ID())
	})
}

// convict has each of the judges drop its link to a node, with a verdict.
func (o *overlay) convict(judges string, dead protocol.Host, cause record.Cause) {
	for judge := range strings.FieldsSeq(judges) {
		o.node(judge).LinkDown(dead.ID())
		o.node(judge).Died(dead, cause)
	}
}

// stop ends a process, and tells nobody.
func (o *overlay) stop(id string) protocol.Host {
	host := o.node(id).host
	delete(o.nodes, host.ID())
	return host
}

func (o *overlay) pass(d time.Duration) {
	ids := slices.Sorted(maps.Keys(o.nodes))
	for end := o.now + d; o.now < end; {
		o.now += step
		for _, id := range ids {
			o.nodes[id].clock.Advance(o.now)
			o.nodes[id].clock.BeginTick()
		}
		mail := o.mail
		o.mail = nil
		for _, l := range mail {
			if n := o.nodes[l.to]; n != nil {
				n.Receive(l.from, l.message)
			}
		}
		for _, id := range ids {
			o.nodes[id].Flush()
		}
	}
}

func (n *node) Send(to protocol.ID, m *record.Message) {
	encoded := m.Proto()
	decoded, err := record.FromProto(encoded)
	if err != nil {
		n.overlay.tb.Fatal(err)
	}
	n.overlay.bytes += proto.Size(encoded)
	n.overlay.mail = append(n.overlay.mail, letter{n.host.ID(), to, decoded})
}

func (*node) Rewiring() bool { return false }
func (*node) Count(string)   {}

func (n *node) Changed(m Member, updated bool) {
	event := describe(m)
	if updated {
		event += fmt.Sprint(m.Tags)
	}
	n.events = append(n.events, event)
}

// describe writes a live member as its ID, and any other with its cause.
func describe(m Member) string { return strings.TrimSuffix(string(m.ID)+":"+m.Cause.String(), ":") }

// expect checks a node's list, and its events since the last check.
func (o *overlay) expect(at, list, events string) {
	o.tb.Helper()
	n := o.node(at)
	var listed []string
	for _, m := range n.Members() {
		listed = append(listed, describe(m))
	}
	slices.Sort(n.events)
	if gotList, gotEvents := strings.Join(listed, " "), strings.Join(n.events, " "); gotList != list || gotEvents != events {
		o.tb.Errorf("at %s, %s lists %q after events %q; want %q after %q", o.now, at, gotList, gotEvents, list, events)
	}
	n.events = nil
}
