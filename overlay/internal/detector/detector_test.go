package detector

import (
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/parttest"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

var host = parttest.Host

type peer struct {
	id     protocol.ID
	health Health
	linked bool
}

func (p *peer) Host() protocol.Host { return host(p.id) }
func (p *peer) Health() *Health     { return &p.health }
func (p *peer) Hello() *wire.Hello  { return &wire.Hello{} }
func (p *peer) Linked() bool        { return p.linked }
func (p *peer) Up() bool            { return p.linked }
func (p *peer) Connected() bool     { return true }
func (p *peer) Dialing() bool       { return false }

func (p *peer) Neighbors() []healing.Neighbor {
	return []healing.Neighbor{{Host: host("me")}, {Host: host("w")}}
}

// A node has a link to s, whose other neighbour is w.
type node struct {
	*parttest.Rig
	*Detector[*peer]
	s, w *peer
	// undialable is the answer to MayBeUndialable.
	undialable bool
}

func newNode(t *testing.T) *node {
	n := &node{s: &peer{id: "s", linked: true}, w: &peer{id: "w"}}
	n.Rig = parttest.New(t, func() {
		if n.s.linked {
			n.Tick(n.s)
		}
	})
	n.Detector = New[*peer](host("me"), 0, n.Clock, n)
	return n
}

func (n *node) Peers() []*peer                                { return []*peer{n.s, n.w} }
func (n *node) PeerFor(h protocol.Host) (*peer, bool)         { return n.Find(h) }
func (n *node) IsDead(h protocol.Host) bool                   { return h.ID() == "dead" }
func (n *node) ObituaryOf(protocol.Host) *wire.Obituary       { return new(wire.Obituary) }
func (n *node) Send(p *peer, m wire.Message)                  { n.Logf("%s: %s", p.id, m) }
func (n *node) Dead(p *peer, cause Cause)                     { n.Logf("dead by %s", cause); p.linked = false }
func (n *node) MayBeUndialable(*peer, bool) bool              { return n.undialable }
func (n *node) Relays() []protocol.Host                       { return nil }
func (n *node) Broke(*peer)                                   { n.Logf("broken") }
func (n *node) Alive(protocol.Host)                           { n.Logf("alive") }
func (n *node) Silent(*peer)                                  { n.Logf("silent") }
func (n *node) ReceiveRelayed(_ *peer, m wire.Message)        { n.Logf("got %s", m) }
func (n *node) ReceiveObituary(protocol.Host, *wire.Obituary) { n.Logf("got an obituary") }

func (n *node) Find(h protocol.Host) (*peer, bool) {
	p, ok := map[protocol.ID]*peer{"s": n.s, "w": n.w}[h.ID()]
	return p, ok
}

func (n *node) testimony(witness protocol.ID, alive bool) {
	n.Testimony(host(witness), &wire.Testimony{Suspect: host("s"), Alive: alive})
}

func TestHowASuspicionEnds(t *testing.T) {
	for name, c := range map[string]struct {
		then func(*node)
		want string
	}{
		"nobody speaks":               {func(n *node) { n.Pass(parttest.Witness) }, "dead by silence"},
		"the suspect speaks":          {func(n *node) { n.Heard(n.s); n.Pass(parttest.Witness) }, ""},
		"the witness has lost it too": {func(n *node) { n.testimony("w", false) }, "dead by silence"},
		"the witness hears it":        {func(n *node) { n.testimony("w", true); n.Pass(parttest.Witness) }, "broken"},
		"a stranger says it is dead":  {func(n *node) { n.testimony("z", false) }, ""},
		"this node stalls":            {func(n *node) { n.Clock.Advance(time.Hour); n.Pass(0) }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t)
			n.Pass(parttest.Silence - 1)
			n.Expect("")
			n.Pass(1)
			n.Expect("w: summons s#1")
			c.then(n)
			n.Expect(c.want)
		})
	}
}

func TestAWitnessBehindAWitnessIsTheLastChoice(t *testing.T) {
	for alive, want := range map[bool]protocol.ID{true: "v", false: "w"} {
		n := newNode(t)
		n.w.health.via = host("v")
		n.Pass(parttest.Silence)
		n.s.health.suspicion.awaited = append(n.s.health.suspicion.awaited, host("v"))
		n.testimony("w", true)
		n.Expect("w: summons s#1")
		n.testimony("v", alive)
		if n.Expect("broken"); n.s.health.Witness() != host(want) {
			t.Errorf("%s carries the link, and %s should", n.s.health.Witness(), want)
		}
	}
}

func TestWhatARefusalProves(t *testing.T) {
	refusal := dial.Result{Refused: true, MayBeFirewall: true}
	for name, c := range map[string]struct {
		reset bool
		why   dial.Result
		then  func(*node)
		want  string
	}{
		"after a hang-up":           {false, refusal, func(*node) {}, "dead by crash"},
		"on this host":              {true, dial.Result{Refused: true}, func(*node) {}, "dead by crash"},
		"a witness hears the peer":  {true, refusal, func(n *node) { n.testimony("w", true); n.Unreached(n.s, refusal) }, "w: summons s#1; broken"},
		"a witness has lost it too": {true, refusal, func(n *node) { n.testimony("w", false) }, "w: summons s#1; dead by crash"},
		"the witness is gone":       {true, refusal, func(n *node) { n.Unreached(n.w, refusal) }, "w: summons s#1; dead by crash"},
		"another has a verdict":     {true, refusal, func(n *node) { n.Check(n.s) }, "w: summons s#1; s: ping; dead by crash"},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t)
			n.Disconnected(n.s, c.reset)
			n.Unreached(n.s, c.why)
			n.Pass(0)
			c.then(n)
			n.Pass(0)
			n.Expect(c.want)
		})
	}
}

func TestAWitnessVouchesOnlyForAFreshAnswer(t *testing.T) {
	n := newNode(t)
	n.Summons(n.w, host("s"))
	n.Expect("s: ping")
	n.Pong(n.s, true)
	n.Expect("w: testimony s#1, alive true")
	n.Pass(parttest.Silence * 3 / 4)
	n.Summons(n.w, host("s"))
	n.Expect("w: testimony s#1, alive false")
}

func TestACheckWhosePingWasLostCanBeRepeated(t *testing.T) {
	n := newNode(t)
	n.Check(n.s)
	n.Check(n.s)
	n.Pong(n.s, true)
	n.Pong(n.s, true)
	n.Expect("s: ping; s: ping; alive")
}

func TestWhatBecomesOfARelay(t *testing.T) {
	for _, c := range []struct {
		from, to protocol.ID
		content  wire.Message
		want     string
	}{
		{"w", "s", &wire.Ping{}, "s: relay w#1 to s#1: ping"},
		{"z", "s", &wire.Ping{}, ""}, // w is not its author
		{"s", "me", &wire.Ping{}, "got ping"},
		{"dead", "me", &wire.Ping{}, "w: relay me#1 to dead#1: obituary #0, links 0"},
		{"dead", "me", &wire.Obituary{}, "got an obituary"},
	} {
		n := newNode(t)
		n.Relay(host("w"), &wire.Relay{From: host(c.from), To: host(c.to), Content: c.content})
		n.Expect(c.want)
	}
}
