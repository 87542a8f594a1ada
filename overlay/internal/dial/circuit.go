package dial

import (
	"slices"
	"strings"

	"github.com/healnode/healnode/protocol"
)

// A node advertises a relay as an address in libp2p's form, ADDRESS/p2p/RELAY/p2p-circuit.
// So its relays are known wherever its addresses are.
const peerPart, circuitPart = "/p2p/", "/p2p-circuit"

// maxRelays bounds the relays that are taken from one list of addresses.
const maxRelays = 4

// WithRelays returns the addresses of a node that can also be reached through relays.
// It takes one from each list in turn, so that none is lost whole to the limits on a host.
func WithRelays(direct []string, relays []Target) []string {
	var addrs []string
	for i := range protocol.MaxAddrs {
		if i < len(direct) {
			addrs = append(addrs, direct[i])
		}
		for _, relay := range relays {
			if i < len(relay.Addrs) {
				addrs = append(addrs, relay.Addrs[i]+peerPart+string(relay.Peer)+circuitPart)
			}
		}
	}
	return addrs
}

// IsCircuit reports whether addr leads through a relay.
func IsCircuit(addr string) bool { return strings.HasSuffix(addr, circuitPart) }

// Direct returns t without the addresses that lead through a relay.
func (t Target) Direct() Target {
	if slices.ContainsFunc(t.Addrs, IsCircuit) {
		t.Addrs = slices.DeleteFunc(slices.Clone(t.Addrs), IsCircuit)
	}
	return t
}

// RelaysIn returns the relays that the addresses name.
func RelaysIn(addrs []string) (relays []Target) {
	for _, addr := range addrs {
		path, isCircuit := strings.CutSuffix(addr, circuitPart)
		at, id, _ := strings.Cut(path, peerPart)
		if !isCircuit || at == "" || strings.Contains(id, "/") || protocol.ID(id).Check() != nil {
			continue
		}
		switch i := IndexOf(relays, protocol.ID(id)); {
		case i < 0 && len(relays) < maxRelays:
			relays = append(relays, Target{Peer: protocol.ID(id), Addrs: []string{at}})
		case i >= 0 && !slices.Contains(relays[i].Addrs, at):
			relays[i].Addrs = append(relays[i].Addrs, at)
		}
	}
	return relays
}

// IndexOf returns the position of the target that names id, or -1.
func IndexOf(targets []Target, id protocol.ID) int {
	return slices.IndexFunc(targets, func(t Target) bool { return t.Peer == id })
}

// DirectReacher connects to members without a relay, to talk with them about relaying.
type DirectReacher interface {
	// ReachDirect calls done once, perhaps before it returns. ok says that there is now a
	// direct connection to the target, and that it has the feature "relays".
	ReachDirect(target Target, done func(ok bool))
}
