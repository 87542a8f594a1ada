// Package join brings a node into the overlay through its --join addresses.
//
// The node reaches one of them, the entry. It then samples the overlay through the
// DHT, and offers base edges to those sampled that say they are members. So its edges
// spread over the overlay, and the entry does not become a hub.
//
// One edge makes the node a member. If it has got fewer than it wants, as when most of
// those sampled are joining too, it goes on. Members that have many edges turn a burst
// of joins away (admit.go). A sample costs dozens of handshakes, just when hosts are
// busiest, so the node first asks again those that have turned it away.
package join

import (
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/inquiry"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxCandidates bounds the hosts that one sample leads a node to ask.
const maxCandidates = 256

// A member that lacks edges makes at most maxRounds more attempts. It stops after
// maxEmptyRounds in which all answered and none turned it away, since the overlay may
// be that small.
const maxRounds, maxEmptyRounds = 32, 4

// maxRepeats is how many attempts in a row may do without a new sample, if one can be had.
const maxRepeats = 3

// Config is what a Joiner is told at its start.
type Config struct {
	Self    protocol.ID
	Entries []dial.Target
	// Degree is the number of base edges to pick. A node that returns has its edges,
	// picks none, and reaches an entry only to be known there.
	Degree int
	// UsualDegree is --degree, also for a node that picks none.
	UsualDegree int
}

// Env is what a Joiner sees of its node.
type Env interface {
	dial.Reacher
	inquiry.Asker
	// Sample is answered by Joiner.Sampled. Sampling reports that an answer is owed,
	// perhaps to an earlier incarnation.
	Sample(count int)
	Sampling() bool
	// KeepOpen keeps the connection to host from closing as idle.
	KeepOpen(protocol.Host)
	OfferEdge(protocol.Host)
	// Edges counts the base edges to live peers, and HasEdge looks for one.
	Edges() int
	HasEdge(protocol.ID) bool
}

// Joiner is one incarnation's way in.
type Joiner struct {
	Config
	clock *clock.Clock
	env   Env
	// wanted says that the node is not in yet.
	wanted bool
	// failed says that an attempt has failed, and stranded that the last one
	// reached no entry at all.
	failed, stranded bool
	pace             clock.Backoff
	attempt          *attempt
	// picked counts the base edges that all attempts have got.
	picked int
	// lacking says that the node is in, and goes on for more edges.
	lacking bool
	// later are those that turned the last attempt away, and repeats counts the
	// attempts since the last sample.
	later   []protocol.Host
	repeats int
	// nextSample leaves the hosts as much rest as the last sample took.
	nextSample          time.Duration
	rounds, emptyRounds int
	promises            promises
}

type attempt struct {
	// entry is the first --join address to answer. A member needs none.
	entry protocol.Host
	// candidates are yet to be asked. The entry comes last.
	candidates []protocol.Host
	// waiting counts the dials or inquiries under way.
	waiting int
	// sampling says that the attempt waits for Sampled, and sampledAt since when.
	sampling  bool
	sampledAt time.Duration
	later     []protocol.Host
	// unanswered says that the lookup or an inquiry failed, as they do on busy hosts.
	unanswered bool
}

// New returns a Joiner that starts at its first tick, if it has any entries.
func New(cfg Config, c *clock.Clock, env Env) *Joiner {
	return &Joiner{Config: cfg, clock: c, env: env, wanted: len(cfg.Entries) > 0}
}

// Busy reports that joining is under way, and not just waiting for an entry.
func (j *Joiner) Busy() bool { return j.Entering() || j.lacking && len(j.later) > 0 }

// Entering reports that the node is not in yet, and is not just waiting for an entry.
func (j *Joiner) Entering() bool { return j.wanted && (!j.stranded || j.hasEntry()) }

func (j *Joiner) hasEntry() bool { return j.attempt != nil && !j.attempt.entry.IsZero() }

// Tick starts an attempt, if one is due.
func (j *Joiner) Tick() {
	if j.hasEntry() {
		j.env.KeepOpen(j.attempt.entry) // the sample goes through it
	}
	if !j.wanted && !j.lacking || j.attempt != nil || !j.clock.Due(j.pace.Next()) {
		return
	}
	switch {
	case j.lacking && len(j.later) == 0 && j.env.Edges() >= j.Degree:
		j.lacking = false // others have picked it
	case len(j.later) > 0 && (j.repeats < maxRepeats || !j.maySample()):
		j.repeats++
		j.attempt = &attempt{candidates: j.later}
		j.pick(j.attempt)
	case !j.maySample():
	case j.lacking:
		j.attempt = new(attempt)
		j.sample(j.attempt)
	default:
		j.enter()
	}
}

func (j *Joiner) maySample() bool { return !j.env.Sampling() && j.clock.Due(j.nextSample) }

func (j *Joiner) enter() {
	a := &attempt{waiting: len(j.Entries)}
	j.attempt = a
	for _, target := range j.Entries {
		j.env.Reach(target, func(result dial.Result) { j.onEntry(a, result) })
	}
}

func (j *Joiner) onEntry(a *attempt, result dial.Result) {
	if !a.entry.IsZero() {
		return
	}
	a.waiting--
	switch a.entry = result.Host; {
	case result.Reached() && j.Degree > 0:
		a.waiting = 0
		j.sample(a)
	case result.Reached():
		j.end(true)
	case a.waiting == 0:
		j.end(false)
	}
}

func (j *Joiner) sample(a *attempt) {
	a.sampling, a.sampledAt, j.repeats = true, j.clock.Now(), 0
	j.env.Sample(min(2*j.Degree, maxCandidates))
}

// Sampled takes the answer to Env.Sample.
func (j *Joiner) Sampled(hosts []protocol.Host) {
	a := j.attempt
	if a == nil || !a.sampling {
		j.clock.WakeNow()
		return
	}
	a.sampling, j.nextSample = false, j.clock.Now()+(j.clock.Now()-a.sampledAt)
	a.unanswered = len(hosts) == 0
	for _, host := range hosts[:min(len(hosts), maxCandidates)] {
		if host.ID() != j.Self {
			a.candidates = append(a.candidates, host)
		}
	}
	if j.hasEntry() && !slices.ContainsFunc(a.candidates, func(h protocol.Host) bool { return h.ID() == a.entry.ID() }) {
		a.candidates = append(a.candidates, a.entry)
	}
	j.pick(a)
}

// pick keeps one inquiry going for each base edge that is still wanted.
func (j *Joiner) pick(a *attempt) {
	for len(a.candidates) > 0 && j.picked+a.waiting < j.Degree {
		candidate := a.candidates[0]
		a.candidates = a.candidates[1:]
		if j.lacking && j.env.HasEdge(candidate.ID()) {
			continue
		}
		a.waiting++
		j.ask(dial.To(candidate), func(host protocol.Host, report *wire.Report) {
			a.waiting--
			switch {
			case report == nil:
				a.unanswered = true
			case report.Member:
				j.picked++
				j.env.OfferEdge(host)
			default:
				a.later = append(a.later, host)
			}
			j.pick(a)
		})
	}
	if a.waiting == 0 && j.attempt == a {
		j.end(j.picked > 0)
	}
}

// ask dials first, since an inquiry's own dial asks dozens of members to relay it if it is
// slow. A candidate has answered a plain dial before, so here slowness means busy hosts.
func (j *Joiner) ask(candidate dial.Target, done inquiry.Done) {
	j.env.Reach(candidate, func(result dial.Result) {
		if result.Reached() {
			j.env.Ask(candidate, done)
		} else {
			done(protocol.Host{}, nil)
		}
	})
}

func (j *Joiner) end(in bool) {
	reachedNobody := !j.hasEntry() && len(j.later) == 0
	if j.later = j.attempt.later; j.lacking {
		if j.rounds++; len(j.later) == 0 && !j.attempt.unanswered {
			j.emptyRounds++
		}
	}
	j.wanted, j.failed, j.stranded, j.attempt = !in, !in, !in && reachedNobody, nil
	j.lacking = in && j.picked < j.Degree && j.rounds < maxRounds && j.emptyRounds < maxEmptyRounds
	switch {
	case !in:
		j.clock.RetryDial(&j.pace)
	case j.lacking:
		j.clock.Retry(&j.pace, j.clock.Heartbeat/4, j.clock.Redial)
	}
}
