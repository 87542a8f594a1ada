package daemon

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	// dialBackHelpers is how many peers are asked to dial each advertised address.
	dialBackHelpers = 3
	// A node remembers the last few that it turned away, while they may still be trying.
	maxRefusals   = 16
	refusalMemory = time.Minute
)

// Finding is the result of one check of a diagnosis.
type Finding struct {
	Level Level `json:"level"`
	// Check is what was examined: "secrets", "state", "peer", "advertise" or "links".
	Check string `json:"check"`
	// Text says what was found and, unless that is Fine, what to do.
	Text string `json:"text"`
}

// Level says how much a Finding matters.
type Level string

// The levels of a Finding.
const (
	Fine    Level = "ok"
	Warning Level = "warning"
	// Problem keeps some link from being made.
	Problem Level = "problem"
)

// diagnosis is the answer of the API.
type diagnosis struct {
	Findings []Finding `json:"findings"`
}

// Diagnose explains what would keep a node with this Config from linking to its
// peers, its ways in, and any further addresses. It starts no node, and so
// cannot judge the addresses that one would advertise.
func Diagnose(ctx context.Context, cfg Config, addrs ...string) ([]Finding, error) {
	p, err := cfg.plan(ctx)
	more, moreErr := parseTargets("address", addrs)
	if err := cmp.Or(err, moreErr); err != nil {
		return nil, invalidError{err}
	}
	identity, _, err := crypto.GenerateEd25519Key(nil)
	if err != nil {
		return nil, err
	}
	host, err := transport.New(transport.Options{Identity: identity, Key: p.key, Resolver: p.Resolver, Grace: time.Minute})
	if err != nil {
		return nil, err
	}
	defer host.Close()

	e := exam{prober: newProber(p, host), findings: []Finding{}}
	e.checkSecrets(p.exposedSecrets())
	e.checkPeers(ctx, slices.Concat(p.core.Peers, more), p.core.Join)
	return e.findings, ctx.Err()
}

// Diagnose explains what keeps the node from linking. It dials the node's
// peers, links and any further addresses, and has some of them dial it back.
func (n *Node) Diagnose(ctx context.Context, addrs ...string) ([]Finding, error) {
	more, err := parseTargets("address", addrs)
	if err != nil {
		return nil, invalidError{err}
	}
	e := exam{prober: n.prober}
	var refused []Event
	if err := n.call(ctx, func(l *loop) { e.self, refused = l.status(), slices.Clone(l.refused) }); err != nil {
		return nil, err
	}
	n.configured.Lock()
	peers := slices.Concat(n.configured.targets, more)
	n.configured.Unlock()

	e.checkSecrets(n.exposed())
	if n.saver.failing.Load() {
		e.note(Warning, "state", "the state cannot be saved; free some space in %s", n.dataDir)
	}
	e.checkPeers(ctx, peers, n.join)
	e.checkAdvertised(ctx)
	e.checkLinks(refused)
	return e.findings, ctx.Err()
}

func (l *loop) noteRefusal(event Event) {
	if event.Type == overlay.PeerRefused {
		l.refused = append(slices.DeleteFunc(l.refused, func(old Event) bool { return old.Peer == event.Peer }), event)
		l.refused = l.refused[max(0, len(l.refused)-maxRefusals):]
	}
}

// exam is a diagnosis under way.
type exam struct {
	prober
	// self is zero if the node does not run.
	self overlay.Status
	// met are the nodes that answered, and helpers those of them that are fit to link to.
	met      []protocol.ID
	helpers  []probed
	findings []Finding
}

func (e *exam) note(level Level, check, format string, args ...any) {
	// An address may be in several lists.
	text := fmt.Sprintf(format, args...)
	if !slices.ContainsFunc(e.findings, func(f Finding) bool { return f.Text == text }) {
		e.findings = append(e.findings, Finding{level, check, text})
	}
}

func (e *exam) checkSecrets(warnings []string) {
	for _, warning := range warnings {
		e.note(Warning, "secrets", "%s", warning)
	}
}

func (e *exam) checkPeers(ctx context.Context, peers, join []overlay.Target) {
	all := e.probeAll(ctx, slices.Concat(peers, join))
	// One way in is enough, and a member needs none.
	entered := len(e.self.Links) > 0 || slices.ContainsFunc(all[len(peers):], func(p probed) bool { return p.err == nil })
	for i, found := range all {
		level := Problem
		if i >= len(peers) && entered {
			level = Warning
		}
		e.judge(found, level)
	}

	var links []overlay.Target
	for _, link := range e.self.Links {
		if !slices.Contains(e.met, link.ID) {
			links = append(links, overlay.Target{Peer: link.ID, Addrs: link.Addrs})
		}
	}
	given := e.helpers
	for _, found := range e.probeAll(ctx, links) {
		if found.err == nil {
			e.judge(found, Problem)
		} else {
			i := slices.IndexFunc(e.self.Links, func(l overlay.LinkStatus) bool { return l.ID == found.target.Peer })
			e.blameAdvertised(e.self.Links[i].Name, found.err)
		}
	}
	// A repair dials what a node advertises, not the address that this one was given.
	advertised := each(given, func(p probed) overlay.Target { return overlay.Target{Peer: p.status.ID, Addrs: p.status.Addrs} })
	for i, found := range e.probeAll(ctx, advertised) {
		if found.err != nil {
			e.blameAdvertised(given[i].status.Name, found.err)
		}
	}
}

func (e *exam) judge(found probed, failure Level) {
	switch {
	case found.self:
		e.note(Fine, "peer", "%s is this node, and is skipped", hostPorts(found.target.Addrs))
	case found.err != nil:
		e.note(failure, "peer", "%v", found.err)
	case !slices.Contains(e.met, found.status.ID):
		e.note(Fine, "peer", "%s answers at %s", found.status.Name, hostPorts(found.target.Addrs))
		e.helpers = append(e.helpers, found)
	}
	e.met = append(e.met, found.status.ID)
}

func (e *exam) blameAdvertised(name string, cause error) {
	e.note(Problem, "peer", "this node cannot dial what %s advertises, so a repair could not link the two; "+
		"check the --listen, --advertise and firewall there. %v", name, cause)
}

func (e *exam) checkAdvertised(ctx context.Context) {
	type trial struct {
		addr   address.Addr
		helper probed
		cause  transport.Cause
		err    error
	}
	var trials []trial
	for _, helper := range e.helpers[:min(len(e.helpers), dialBackHelpers)] {
		for _, addr := range address.Usable(e.self.Addrs) {
			trials = append(trials, trial{addr: addr, helper: helper})
		}
	}
	trials = inParallel(trials, func(t trial) trial {
		t.cause, t.err = e.askDialBack(ctx, t.helper.target, t.addr)
		return t
	})
	trials = slices.DeleteFunc(trials, func(t trial) bool { return t.err != nil })
	if len(trials) == 0 {
		e.note(Warning, "advertise", "no peer could be asked to dial this node at %s; run doctor again once one answers", hostPorts(e.self.Addrs))
	}
	for _, t := range trials {
		// A dial tries every address, so one that works is enough.
		reached := slices.ContainsFunc(trials, func(other trial) bool { return other.helper.status.ID == t.helper.status.ID && other.cause == "" })
		switch name, addr := t.helper.status.Name, t.addr.HostPort(); {
		case t.cause == "":
			e.note(Fine, "advertise", "%s can dial this node at %s", name, addr)
		case reached:
			e.note(Warning, "advertise", "%s cannot dial this node at %s, but can elsewhere; give --advertise to list only what works", name, addr)
		default:
			e.note(Problem, "advertise", "%s cannot dial this node at its advertised address %s: %s", name, addr, dialBackAdvice(t.addr, t.cause))
		}
	}
}

func dialBackAdvice(addr address.Addr, cause transport.Cause) string {
	const fix = "give --advertise with an address at which peers reach this node"
	switch cause {
	case transport.Unresolved:
		return "the name does not resolve there; check its DNS record, or " + fix
	case transport.Unreachable:
		return "no answer comes; open that port in the firewall, or " + fix
	}
	found := "something else answers there"
	if cause == transport.Refused {
		found = "nothing listens there"
	}
	if addr.IP().IsLoopback() {
		found += ", and from another host loopback never leads here"
	}
	return found + "; check --listen and any port forwarding, or " + fix
}

func (e *exam) checkLinks(refused []Event) {
	var up []string
	for _, link := range e.self.Links {
		e.met = append(e.met, link.ID)
		if link.State == overlay.Up {
			up = append(up, link.Name)
		} else {
			e.note(Problem, "links", "the link to %s is broken: others hear it, and this node does not; check the route and the firewalls, both ways", link.Name)
		}
	}
	for _, edge := range e.self.DeadEdges {
		e.note(Warning, "links", `%s is dead, and is being redialled; start it, or run "healnode peers remove %s"`, edge.Name, edge.ID)
	}
	for _, event := range refused {
		if time.Since(event.Time) < refusalMemory && !slices.Contains(e.met, event.Peer) {
			e.note(Problem, "links", "%s was turned away: %s", event.Name, event.Cause)
		}
	}
	if slices.Sort(up); len(up) > 0 {
		e.note(Fine, "links", "linked to %s", strings.Join(up, ", "))
	} else {
		e.note(Warning, "links", "the node has no link; unless it is the first of its overlay, it needs a --peer or --join that answers")
	}
}
