package doctor

import (
	"context"
	"errors"
	"slices"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/overlay"
)

// checkPeers dials every peer, way in and link, and then what they advertise.
func (e *exam) checkPeers(ctx context.Context) {
	all := e.Prober.ProbeAll(ctx, slices.Concat(e.Peers, e.Join))
	// One way in is enough, and a member needs none.
	entered := len(e.Status.Links) > 0 || slices.ContainsFunc(all[len(e.Peers):], func(p probe.Result) bool { return p.Err == nil })
	for i, found := range all {
		level := Problem
		if i >= len(e.Peers) && entered {
			level = Warning
		}
		e.judge(found, level)
	}

	var links []overlay.Target
	for _, link := range e.Status.Links {
		if !slices.Contains(e.met, link.ID) {
			links = append(links, overlay.Target{Peer: link.ID, Addrs: link.Addrs})
		}
	}
	given := e.helpers
	for _, found := range e.Prober.ProbeAll(ctx, links) {
		if found.Err == nil || errors.Is(found.Err, probe.ErrLargePackets) {
			e.judge(found, Problem)
			continue
		}
		// A relayed link shows that a repair can link the two.
		if i := slices.IndexFunc(e.Status.Links, func(l overlay.LinkStatus) bool { return l.ID == found.Target.Peer }); e.Status.Links[i].Via == "" {
			e.blameAdvertised(e.Status.Links[i].Name, found.Err)
		}
	}
	// A repair dials what a node advertises, not the address that this one was given.
	advertised := lists.Map(given, func(p probe.Result) overlay.Target { return overlay.Target{Peer: p.Status.ID, Addrs: p.Status.Addrs} })
	for i, found := range e.Prober.ProbeAll(ctx, advertised) {
		if found.Err != nil {
			e.blameAdvertised(given[i].Status.Name, found.Err)
		}
	}
}

func (e *exam) judge(found probe.Result, failure Level) {
	switch {
	case found.Self:
		e.note(Fine, "peer", "%s is this node, and is skipped", probe.HostPorts(found.Target.Addrs))
	case errors.Is(found.Err, probe.ErrLargePackets):
		e.note(Problem, "path", "%v", found.Err)
	case found.Err != nil:
		e.note(failure, "peer", "%v", found.Err)
	case !slices.Contains(e.met, found.Status.ID):
		e.note(Fine, "peer", "%s answers at %s", found.Status.Name, probe.HostPorts(found.Target.Addrs))
		e.helpers = append(e.helpers, found)
	}
	e.met = append(e.met, found.Status.ID)
}

func (e *exam) blameAdvertised(name string, cause error) {
	e.note(Problem, "peer", "this node cannot dial what %s advertises, so a repair could not link the two; "+
		"check the --listen, --advertise and firewall there. %v", name, cause)
}
