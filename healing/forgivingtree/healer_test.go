package forgivingtree

import (
	"slices"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

// Whole overlays are tested in testnet/sim. These tests put one healer through
// what no honest overlay would.

const patience = 2 * time.Second

var (
	parent, me, child, stranger = host(1), host(2), host(3), host(4)
	firstTree                   = treeID{epoch{number: 1}, parent}
)

// A bench plays the node and the neighbours of one healer.
type bench struct {
	*healer
	now   time.Duration
	wills map[protocol.Host]*healing.Will
	dead  []protocol.Host
	rules []string
}

type benchEnv struct {
	healing.Env
	b *bench
}

func (benchEnv) Self() protocol.Host                       { return me }
func (e benchEnv) Now() time.Duration                      { return e.b.now }
func (e benchEnv) IsDead(host protocol.Host) bool          { return slices.Contains(e.b.dead, host) }
func (e benchEnv) WillOf(host protocol.Host) *healing.Will { return e.b.wills[host] }
func (e benchEnv) Count(rule string)                       { e.b.rules = append(e.b.rules, rule) }
func (benchEnv) Check(protocol.Host)                       {}
func (benchEnv) WakeAt(time.Duration)                      {}
func (benchEnv) Changed()                                  {}

func (benchEnv) Send(to protocol.Host, m healing.Message) {
	if _, err := decode(m.Marshal()); err != nil || to.IsZero() {
		panic("the healer sent " + m.String() + ", which cannot be delivered")
	}
}

// newBench returns a healer that is protected, between a parent and a child.
func newBench(t testing.TB) *bench {
	t.Helper()
	b := &bench{wills: map[protocol.Host]*healing.Will{}}
	b.healer, _ = newHealer(benchEnv{b: b}, healing.Settings{Patience: patience}).(*healer)
	b.show(parent, firstTree, &standing{stage: planted})
	b.show(child, firstTree, &standing{steady, me, cost{hops: 2}})
	b.EdgeUp(healing.Edge{Peer: parent})
	b.EdgeUp(healing.Edge{Peer: child})
	b.hear(parent, &deed{assignment{duty: heir}, ancestry{}.below(parent)})
	b.hear(child, &receipt{deed: true})
	b.show(child, firstTree, &standing{planted, me, cost{hops: 2}})
	if !b.Settled() || !b.Tree().Protected {
		t.Fatalf("not protected: %+v", b.Tree())
	}
	return b
}

func (b *bench) show(host protocol.Host, tree treeID, content body) {
	b.wills[host] = &healing.Will{Estate: &message{tree: tree, body: content}}
	b.WillChanged(host)
}

func (b *bench) hear(from protocol.Host, content body) {
	b.Receive(from, &message{tree: firstTree, body: content})
}

func (b *bench) kill(host protocol.Host) {
	b.dead = append(b.dead, host)
	b.Dead(healing.Death{Host: host})
}

func (b *bench) wait(d time.Duration) {
	b.now += d
	b.Tick()
}

func TestWhatCannotBeRepairedStartsAnEpoch(t *testing.T) {
	heirOfChild := &rewire{child, []swap{{from: realOf(child), to: helperOf(stranger)}}}
	for _, c := range []struct {
		name, rule string
		play       func(*bench)
	}{
		{"a death that its heir reports", "", func(b *bench) {
			b.hear(stranger, heirOfChild)
			b.kill(child)
			b.hear(stranger, &receipt{deed: true})
			b.wait(time.Hour)
		}},
		{"a message from another tree", "", func(b *bench) {
			b.Receive(stranger, &message{tree: treeID{epoch{number: 9}, stranger}, body: heirOfChild})
			b.wait(time.Hour)
		}},
		{"a death that nobody repairs", "epoch-timeout", func(b *bench) {
			b.kill(child)
			b.wait(2 * patience)
		}},
		{"a death that this host does not see", "epoch-timeout", func(b *bench) {
			b.hear(stranger, heirOfChild)
			b.wait(2 * patience)
		}},
		{"a deed that earns no receipt", "epoch-timeout", func(b *bench) {
			b.kill(parent)
			b.wait(2 * patience)
		}},
		{"a swap of what is not there", "epoch-mismatch", func(b *bench) {
			b.hear(stranger, &rewire{host(9), []swap{{parent: true, from: realOf(host(9)), to: helperOf(stranger)}}})
		}},
		{"a bequest that is out of date", "epoch-unusable", func(b *bench) {
			b.hear(child, &deed{assignment: assignment{duty: executor, position: position{parent: helperOf(me)}}})
			b.kill(child)
		}},
		{"a flood of rewires", "epoch-overrun", func(b *bench) {
			for range maxUnfinished + 1 {
				b.hear(stranger, heirOfChild)
			}
		}},
		{"a flood of deeds", "epoch-overrun", func(b *bench) {
			for i := range maxAssignments {
				b.hear(host(10+i), &deed{assignment: assignment{duty: executor}})
			}
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBench(t)
			c.play(b)
			if tree := b.Tree(); c.rule == "" && (tree.Epoch != 1 || !tree.Protected) ||
				c.rule != "" && (tree.Epoch != 2 || tree.Protected || !slices.Contains(b.rules, c.rule)) {
				t.Errorf("%+v after %v, want the rule %q", tree, b.rules, c.rule)
			}
		})
	}
}
