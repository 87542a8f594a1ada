// Package parttest is a stand-in for the node, for testing one part by itself: a clock
// that ticks when asked to, and a log of what the part has done.
package parttest

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/protocol"
)

// The timings of a Rig's clock.
const (
	Heartbeat = 600 * time.Millisecond
	Silence   = 2 * time.Second
	Witness   = 400 * time.Millisecond
	Dial      = 2 * time.Second
	Redial    = 2 * time.Second
)

// Host returns the first incarnation of id, whose address is its ID.
func Host(id protocol.ID) protocol.Host { return protocol.NewHost(id, 1, []string{string(id)}) }

// Rig is embedded in a test's Env.
type Rig struct {
	Clock *clock.Clock
	t     testing.TB
	tick  func()
	log   []string
	dials map[string]func(dial.Result)
}

// New returns a Rig that calls tick whenever the part has asked for one.
func New(t testing.TB, tick func()) *Rig {
	timing := clock.Timing{Heartbeat: Heartbeat, Silence: Silence, Witness: Witness, Dial: Dial, Redial: Redial}
	return &Rig{Clock: clock.New(timing, rand.New(rand.NewPCG(1, 1))), t: t, tick: tick, dials: map[string]func(dial.Result){}}
}

// Pass ticks now, and then at each time that the part asks for, until d has passed. A
// part that forgets to ask misses its deadline, as it would in a node.
func (r *Rig) Pass(d time.Duration) {
	for end := r.Clock.Now() + d; ; {
		r.Clock.BeginTick()
		r.tick()
		next, _ := r.Clock.Timer()
		if next-r.Clock.Stalled() > end {
			r.Clock.Advance(end + r.Clock.Stalled())
			return
		}
		r.Clock.Advance(next)
	}
}

// Logf notes something that the part has done.
func (r *Rig) Logf(format string, args ...any) { r.log = append(r.log, fmt.Sprintf(format, args...)) }

// Take returns the log since the last call, with "; " between its lines.
func (r *Rig) Take() string {
	text := strings.Join(r.log, "; ")
	r.log = nil
	return text
}

// Expect fails the test unless Take returns want.
func (r *Rig) Expect(want string) {
	r.t.Helper()
	if got := r.Take(); got != want {
		r.t.Errorf("at %s\n got: %s\nwant: %s", r.Clock.Now(), got, want)
	}
}

// Count ignores a rule that has fired.
func (*Rig) Count(string) {}

// Reach logs a dial, which Answer ends.
func (r *Rig) Reach(target dial.Target, done func(dial.Result)) {
	r.Logf("reach %s", target.Addrs[0])
	r.dials[target.Addrs[0]] = done
}

// Answer ends the dial to an address.
func (r *Rig) Answer(addr string, result dial.Result) {
	r.t.Helper()
	done := r.dials[addr]
	if done == nil {
		r.t.Fatalf("nothing has dialled %s", addr)
	}
	delete(r.dials, addr)
	done(result)
}
