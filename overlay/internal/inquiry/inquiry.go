// Package inquiry asks a node where it stands: whether it is a member, whom it
// follows, and whether its healer looks for others.
//
// Whatever a lookup in the DHT returns may be stale. So no node is picked for a base
// edge, or bridged to, on less than its own word.
package inquiry

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxPending bounds the inquiries that wait for one host. A further one fails.
const maxPending = 256

// Done is told who answered and its report, or a nil report if nobody did.
type Done func(protocol.Host, *wire.Report)

// Asker is an Inquirer as other parts use it.
type Asker interface {
	// Ask calls done once, perhaps before it returns.
	Ask(target dial.Target, done Done)
}

// Env is what an Inquirer sees of its node.
type Env interface {
	dial.Reacher
	// SendTo sends m, unless the host is dead.
	SendTo(protocol.Host, wire.Message)
	// ReportFor returns what this node tells the given host of itself.
	ReportFor(protocol.Host) *wire.Report
	// Reported passes on every report that comes, asked for or not.
	Reported(protocol.Host, *wire.Report)
}

// Inquirer holds the open inquiries of one incarnation of a node.
type Inquirer struct {
	clock   *clock.Clock
	env     Env
	pending map[protocol.Host][]request
}

type request struct {
	deadline time.Duration
	done     Done
}

// New returns an Inquirer with nothing pending.
func New(c *clock.Clock, env Env) *Inquirer { return &Inquirer{clock: c, env: env} }

// Ask implements Asker.
func (q *Inquirer) Ask(target dial.Target, done Done) {
	q.env.Reach(target, func(result dial.Result) {
		host := result.Host
		if !result.Reached() || len(q.pending[host]) >= maxPending {
			done(protocol.Host{}, nil)
			return
		}
		if q.pending == nil {
			q.pending = map[protocol.Host][]request{}
		}
		q.pending[host] = append(q.pending[host], request{q.clock.Now() + q.clock.Dial, done})
		q.env.SendTo(host, &wire.Inquiry{Sender: *q.env.ReportFor(host)})
	})
}

// Answer takes another node's inquiry.
func (q *Inquirer) Answer(from protocol.Host, m *wire.Inquiry) {
	q.env.Reported(from, &m.Sender)
	q.env.SendTo(from, q.env.ReportFor(from))
}

// Report takes a report, which answers all that wait for its sender.
func (q *Inquirer) Report(from protocol.Host, m *wire.Report) {
	for _, r := range q.take(from) {
		r.done(from, m)
	}
	q.env.Reported(from, m)
}

// Awaits reports that an inquiry waits for host.
func (q *Inquirer) Awaits(host protocol.Host) bool { return len(q.pending[host]) > 0 }

// Tick fails the inquiries to host, if one of them has waited too long.
func (q *Inquirer) Tick(host protocol.Host) {
	if slices.ContainsFunc(q.pending[host], func(r request) bool { return q.clock.Due(r.deadline) }) {
		q.Fail(host)
	}
}

// Fail ends the inquiries to a host that is dead or cannot be reached.
func (q *Inquirer) Fail(host protocol.Host) {
	for _, r := range q.take(host) {
		r.done(protocol.Host{}, nil)
	}
}

func (q *Inquirer) take(host protocol.Host) []request {
	requests := q.pending[host]
	delete(q.pending, host)
	return requests
}
