package dash

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/protocol"
)

func host(id protocol.ID) protocol.Host {
	return protocol.NewHost(id, 1, []string{"/dns/" + string(id)})
}

func samples() []healing.Message {
	a, b, c := host("a"), host("b"), host("c")
	return []healing.Message{
		&ask{number: 7, dead: []protocol.Host{c, host("d")}},
		&answer{number: 1},
		&answer{number: 2, snapshot: &snapshot{9, component{1, 8}, -3, true}, wills: []will{{host("d"), []protocol.Host{a, b, c}}}},
		&order{dead: []protocol.Host{c}},
		&order{dead: []protocol.Host{c}, links: []protocol.Host{a, b}, component: &component{0, 5}},
		&estate{component{2, 3}},
	}
}

func TestMessagesSurviveTheWire(t *testing.T) {
	for _, m := range samples() {
		if got, err := decode(m.Marshal()); err != nil || !reflect.DeepEqual(got, m) {
			t.Errorf("%v came back as %v, %v", m, got, err)
		}
	}
}

func TestDecodeRefusesWhatBreaksALimit(t *testing.T) {
	many := func(n int) []protocol.Host { return slices.Repeat([]protocol.Host{host("a")}, n) }
	half := will{host("b"), many(maxParticipants/2 + 1)}
	for want, m := range map[string]healing.Message{
		"dead: 17":    &ask{dead: many(maxJoined + 1)},
		"links:":      &order{links: many(maxParticipants + 1)},
		"wills: 17":   &answer{wills: slices.Repeat([]will{{dead: host("b")}}, maxJoined+1)},
		"mourners:":   &answer{wills: []will{half, half}},
		"peer ID":     &answer{wills: []will{{}}},
		"generation":  &estate{component{generation: protocol.MaxCounter + 1}},
		"incarnation": &ask{dead: []protocol.Host{protocol.NewHost("a", 0, nil)}},
	} {
		if _, err := decode(m.Marshal()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// loneEnv is a node that nobody answers. It checks what the healer sends.
type loneEnv struct {
	healing.Env
	t      *testing.T
	now    time.Duration
	number uint64
}

func (e *loneEnv) Self() protocol.Host       { return host("a") }
func (e *loneEnv) Now() time.Duration        { return e.now }
func (e *loneEnv) Rand() *rand.Rand          { return rand.New(rand.NewPCG(1, 2)) }
func (e *loneEnv) NewNumber() uint64         { e.number++; return e.number }
func (e *loneEnv) IsDead(protocol.Host) bool { return false }
func (e *loneEnv) Check(protocol.Host)       {}
func (e *loneEnv) WakeAt(time.Duration)      {}
func (e *loneEnv) Changed()                  {}
func (e *loneEnv) Count(string)              {}

func (e *loneEnv) Send(_ protocol.Host, m healing.Message) {
	if _, err := decode(m.Marshal()); err != nil {
		e.t.Errorf("the healer sent %v: %v", m, err)
	}
}

// Whatever decodes must encode to the same, and must not stop a repair.
func FuzzMessage(f *testing.F) {
	for _, m := range samples() {
		f.Add(m.Marshal())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := decode(data)
		if err != nil {
			return
		}
		if again, err := decode(m.Marshal()); err != nil || !reflect.DeepEqual(again, m) {
			t.Fatalf("%v came back as %v, %v", m, again, err)
		}

		env := &loneEnv{t: t}
		h := Protocol().New(env, healing.Settings{Backup: time.Second / 4, Patience: time.Second})
		h.Dead(healing.Death{Host: host("c"), Edge: 1, Will: &healing.Will{
			Neighbors: []healing.Neighbor{{Host: host("a"), Near: 1}, {Host: host("b"), Near: 2}},
		}})
		h.Receive(host("b"), m)
		for range 10 {
			env.now += time.Second
			h.Tick()
		}
		if !h.Settled() {
			t.Errorf("after %v, the repair never ended", m)
		}
	})
}
