package doctor

import (
	"context"
	"slices"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/transport"
)

// dialBackHelpers is how many peers are asked to dial each advertised address.
const dialBackHelpers = 3

// checkAdvertised has some peers dial the node at each address that it advertises.
func (e *exam) checkAdvertised(ctx context.Context) {
	type trial struct {
		addr   address.Addr
		helper probe.Result
		cause  transport.Cause
		err    error
	}
	var trials []trial
	for _, helper := range e.helpers[:min(len(e.helpers), dialBackHelpers)] {
		for _, addr := range address.Direct(address.Usable(e.Status.Addrs)) {
			trials = append(trials, trial{addr: addr, helper: helper})
		}
	}
	trials = lists.MapParallel(trials, func(t trial) trial {
		t.cause, t.err = e.Prober.AskDialBack(ctx, t.helper.Target, t.addr)
		return t
	})
	trials = slices.DeleteFunc(trials, func(t trial) bool { return t.err != nil })
	if len(trials) == 0 {
		e.note(Warning, "advertise", "no peer could be asked to dial this node at %s; run doctor again once one answers", probe.HostPorts(e.Status.Addrs))
	}
	// Behind NAT that is to be expected, but an address that the operator gave is meant to work.
	unreached := Problem
	if len(e.relays()) > 0 && !e.AddrsGiven {
		unreached = Warning
	}
	for _, t := range trials {
		// A dial tries every address, so one that works is enough.
		reached := slices.ContainsFunc(trials, func(other trial) bool { return other.helper.Status.ID == t.helper.Status.ID && other.cause == "" })
		switch name, addr := t.helper.Status.Name, t.addr.HostPort(); {
		case t.cause == "":
			e.note(Fine, "advertise", "%s can dial this node at %s", name, addr)
		case reached:
			e.note(Warning, "advertise", "%s cannot dial this node at %s, but can elsewhere; give --advertise to list only what works", name, addr)
		default:
			e.note(unreached, "advertise", "%s cannot dial this node at its advertised address %s: %s", name, addr, dialBackAdvice(t.addr, t.cause))
		}
	}
}

func dialBackAdvice(addr address.Addr, cause transport.Cause) string {
	const fix = "give --advertise with an address at which peers reach this node"
	switch cause {
	case transport.Unresolved:
		return "the name does not resolve there; check its DNS record, or " + fix
	case transport.SlowLookup:
		return "the lookup of the name is slow there; check that host's nameservers"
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
