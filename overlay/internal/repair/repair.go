// Package repair runs a node's healing.Healer.
//
// The healer may ask for things that lead straight back to it: a message to a host
// can end in a verdict on that host's last incarnation. It is promised that no such
// call comes while one of its own is running. So a Runner queues what the healer asks
// for, and carries it out once the healer has returned.
package repair

import (
	"math/rand/v2"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/clock"
	"github.com/healnode/healnode/protocol"
)

// Env is what a Runner sees of its node. The methods that healing.Env has too mean
// the same here.
type Env interface {
	IsDead(protocol.Host) bool
	WillOf(protocol.Host) *healing.Will
	Check(protocol.Host)
	Seek(on bool)
	Count(rule string)
	// Supports is as in healing.FeatureEnv.
	Supports(protocol.Host, protocol.Feature) bool

	// SendRepair fails if the host is dead, or there is no room for it.
	SendRepair(to protocol.Host, m healing.Message) bool
	// ClaimHealing makes these the node's healing links.
	ClaimHealing([]protocol.Host)
	// MarkWillStale and MarkWillAwaited say that the will may have changed, and that
	// other hosts wait for the change.
	MarkWillStale()
	MarkWillAwaited()
	// Repairing reports the start or the end of this node's part in a repair.
	Repairing(on bool)
}

// Runner holds the healer of one incarnation of a node.
type Runner struct {
	healer healing.Healer
	self   protocol.Host
	clock  *clock.Clock
	env    Env
	// lastNumber numbers the ends of base edges, and places.
	lastNumber uint64
	// requests are what the healer has asked for during its current call.
	requests []request
	// linksStale says that the healer's links may have changed.
	linksStale bool
	underWay   bool
	// ended is when the last repair did.
	ended time.Duration
}

// A request is a Send, or with no content a Check.
type request struct {
	host    protocol.Host
	content healing.Message
}

// New returns a Runner with a new healer of the given protocol.
func New(self protocol.Host, p healing.Protocol, maxTrees int, c *clock.Clock, env Env) *Runner {
	r := &Runner{self: self, clock: c, env: env}
	r.healer = p.New(healerEnv{env, r}, healing.Settings{MaxTrees: maxTrees, Backup: c.Witness / 2, Patience: c.Silence})
	return r
}

// Healer returns the healer. Serve must follow any call that tells it something.
func (r *Runner) Healer() healing.Healer { return r.healer }

// NewNumber returns a number that no end or place of this host has had.
func (r *Runner) NewNumber() uint64 {
	r.lastNumber++
	return r.lastNumber
}

// Serve does what the healer has asked for, until it asks for no more.
func (r *Runner) Serve() {
	for len(r.requests) > 0 || r.linksStale {
		r.SetUnderWay(r.underWay || !r.healer.Settled())
		requests := r.requests
		r.requests = nil
		for _, request := range requests {
			if request.content == nil {
				r.env.Check(request.host)
			} else if !r.env.SendRepair(request.host, request.content) {
				r.healer.Unreachable(request.host)
			}
		}
		if r.linksStale {
			r.linksStale = false
			r.env.MarkWillStale()
			r.env.ClaimHealing(r.healer.Links())
		}
	}
}

// UnderWay reports that a repair has started here, and not ended.
func (r *Runner) UnderWay() bool { return r.underWay }

// Ended returns when the last repair ended.
func (r *Runner) Ended() time.Duration { return r.ended }

// SetUnderWay starts or ends a repair, if that is a change.
func (r *Runner) SetUnderWay(on bool) {
	if on == r.underWay {
		return
	}
	if r.underWay = on; !on {
		r.ended = r.clock.Now()
	}
	r.env.Repairing(on)
}

// healerEnv is the healing.Env of a Runner's healer.
type healerEnv struct {
	Env
	r *Runner
}

func (e healerEnv) Self() protocol.Host    { return e.r.self }
func (e healerEnv) Now() time.Duration     { return e.r.clock.Now() }
func (e healerEnv) Rand() *rand.Rand       { return e.r.clock.Rand() }
func (e healerEnv) NewNumber() uint64      { return e.r.NewNumber() }
func (e healerEnv) WakeAt(t time.Duration) { e.r.clock.WakeAt(t) }
func (e healerEnv) Amended()               { e.MarkWillStale() }

func (e healerEnv) Changed() {
	e.r.linksStale = true
	e.MarkWillAwaited()
}

func (e healerEnv) Send(to protocol.Host, m healing.Message) {
	e.r.requests = append(e.r.requests, request{to, m})
}

func (e healerEnv) Check(host protocol.Host) {
	e.r.requests = append(e.r.requests, request{host: host})
}
