// Package dial has the words in which a part asks for a connection: whom to
// reach, and what came of it.
package dial

import (
	"slices"

	"github.com/healnode/healnode/protocol"
)

// Target is overlay.Target: addresses, and the identity to expect there, if any.
type Target struct {
	Peer  protocol.ID
	Addrs []string
}

// To returns the target at which host is found.
func To(host protocol.Host) Target { return Target{Peer: host.ID(), Addrs: host.Addrs()} }

// Equal reports whether both name the same identity and addresses.
func (t Target) Equal(other Target) bool {
	return t.Peer == other.Peer && slices.Equal(t.Addrs, other.Addrs)
}

// Result is the outcome of an attempt to reach a target.
type Result struct {
	// Host is who answered with a Hello, or zero.
	Host protocol.Host
	// These say why nobody did, as in overlay.DialFailed.
	Refused, MayBeFirewall, Self bool
}

// Reached reports that there is now a connection to r.Host.
func (r Result) Reached() bool { return !r.Host.IsZero() }

// Reacher connects to targets whose incarnation need not be known.
type Reacher interface {
	// Reach calls done once. If there is a connection to the target already, or no
	// room for another dial, it does so before it returns.
	Reach(target Target, done func(Result))
}
