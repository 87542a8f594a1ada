package address

import (
	"errors"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
)

const circuitSuffix = "/p2p-circuit"

var errCircuit = errors.New("write a relayed address as /ip4/IP/tcp/PORT/p2p/RELAY-ID/p2p-circuit/p2p/ID")

// ParseTarget is like Parse, and also reads the address of a circuit, which leads
// to a node through its relay.
func ParseTarget(text string) (Addr, error) {
	before, after, relayed := strings.Cut(strings.TrimSpace(text), circuitSuffix)
	if !relayed {
		return Parse(text)
	}
	addr, err := Parse(before)
	if err != nil || addr.Peer == "" {
		return Addr{}, errCircuit
	}
	addr.Relay, addr.Peer = addr.Peer, ""
	if after != "" {
		id, named := strings.CutPrefix(after, "/p2p/")
		if addr.Peer, err = peer.Decode(id); err != nil || !named {
			return Addr{}, errCircuit
		}
	}
	return addr, nil
}

// NamesCircuit reports, without parsing it, that a text is meant as the address of a circuit.
func NamesCircuit(text string) bool { return strings.Contains(text, circuitSuffix) }

// Relayed reports that a is the address of a circuit.
func (a Addr) Relayed() bool { return a.Relay != "" }

// Through returns the address of a circuit at the relay that listens at a. With no
// relay it returns the plain TCP endpoint.
func (a Addr) Through(relay peer.ID) Addr {
	a.Relay = relay
	return a
}

// Direct leaves out the addresses of circuits.
func Direct(addrs []Addr) []Addr { return slices.DeleteFunc(slices.Clone(addrs), Addr.Relayed) }
