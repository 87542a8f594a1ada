package dialback

import (
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/parttest"
)

type node struct {
	parttest.Members
	*Checker
	observers []dial.Target
}

// newNode returns one that has asked a and b.
func newNode(t *testing.T) *node {
	n := new(node)
	n.Rig = parttest.New(t, func() { n.Tick() })
	n.Checker = New(Unknown, n.Clock, n)
	n.Pass(0)
	n.Met(parttest.Target("a"), true)
	n.Met(parttest.Target("b"), false)
	n.Expect("a: dial-back; b: dial-back")
	return n
}

func (n *node) Observers() []dial.Target { return n.observers }
func (n *node) VerdictChanged()          {}
func (n *node) Probe(t dial.Target)      { n.Logf("probe %s", t.Peer) }

func TestVerdicts(t *testing.T) {
	for name, c := range map[string]struct {
		then        func(*node)
		want        Verdict
		needsRelays bool
	}{
		"no answer yet":            {func(*node) {}, Unknown, false},
		"the answer is slow":       {func(n *node) { n.Pass(parttest.Witness / 2) }, Unknown, true},
		"one gets through":         {func(n *node) { n.Answered("a", true); n.Pass(time.Minute) }, Public, false},
		"one does and one doesn't": {func(n *node) { n.Answered("a", false); n.Answered("b", true) }, Private, true},
		"a stranger answers":       {func(n *node) { n.Answered("z", false) }, Unknown, false},
		"the one that failed dies": {func(n *node) { n.Answered("a", false); n.Buried("a"); n.Answered("b", true) }, Private, true},
	} {
		n := newNode(t)
		if c.then(n); n.Verdict() != c.want || n.NeedsRelays() != c.needsRelays {
			t.Errorf("%s: the verdict is %d, and NeedsRelays %t", name, n.Verdict(), n.NeedsRelays())
		}
	}
}

func TestAPublicNodeAsksOnlyWhenSomethingHasChanged(t *testing.T) {
	n := newNode(t)
	n.observers = parttest.Targets("a")
	n.Answered("a", true)
	n.Met(parttest.Target("in-a-repair"), false)
	n.Pass(time.Hour)
	n.Expect("")
	n.Met(parttest.Target("c"), true)
	n.Expect("c: dial-back")
	n.Moved()
	n.Pass(0)
	n.Expect("a: dial-back")
}

func TestAPrivateNodeAsksAgain(t *testing.T) {
	for name, c := range map[string]struct {
		then func(*node)
		want Verdict
	}{
		"the same observer gets through": {func(n *node) { n.Answered("a", true) }, Public},
		"it fails again":                 {func(n *node) { n.Answered("a", false); n.Answered("relay", true) }, Private},
		"only a relay answers":           {func(n *node) { n.Answered("relay", true) }, Public},
		"nobody answers":                 {func(*node) {}, Private},
	} {
		n := newNode(t)
		n.observers = parttest.Targets("relay")
		n.Answered("a", false)
		n.Pass(4 * parttest.Dial)
		n.Expect("a: dial-back; relay: dial-back")
		c.then(n)
		if n.Pass(2 * parttest.Dial); n.Verdict() != c.want {
			t.Errorf("%s: the verdict is %d", name, n.Verdict())
		}
	}
}

func TestAnObserverDialsEachPeerOnceAtATime(t *testing.T) {
	n := newNode(t)
	o := NewObserver(n)
	o.Asked(parttest.Target("a"))
	o.Asked(parttest.Target("a"))
	o.Probed("a", false)
	o.Probed("a", true)
	n.Expect("probe a; a: dialed-back false")
}
