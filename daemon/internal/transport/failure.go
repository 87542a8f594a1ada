package transport

import (
	"fmt"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/address"
)

// Cause says why one address gave no connection.
type Cause string

// The causes of a failed dial.
const (
	Unresolved    Cause = "does not resolve"
	Unreachable   Cause = "unreachable"
	Refused       Cause = "refused"
	WrongIdentity Cause = "wrong identity"
	Self          Cause = "self"
	// NoHandshake is all that a wrong network key shows as: each side reads
	// noise, and hangs up or waits for more.
	NoHandshake Cause = "wrong key"
)

// Failure is what came of dialling one address.
type Failure struct {
	Addr  address.Addr
	Cause Cause
	// Found is who answered, for WrongIdentity.
	Found peer.ID
	Err   error
}

// String names the address, the cause and the fix.
func (f Failure) String() string {
	var advice string
	switch f.Cause {
	case Unresolved:
		advice = "the name does not resolve; check its spelling and its DNS record"
	case Refused:
		advice = "unreachable, as nothing listens there; start that node, or check the port and its --listen"
	case WrongIdentity:
		advice = fmt.Sprintf("wrong identity: another node, %s, has that address; "+
			"correct the address or its /p2p/ID, or give that node its old --data-dir", f.Found)
	case Self:
		advice = "the address leads to this node's own identity; give another node's"
	case NoHandshake:
		advice = "it accepts connections but fails the handshake: wrong key, or it is frozen or no healnode; " +
			"use the same --key-file on both sides"
	default:
		advice = fmt.Sprintf("unreachable (%v); check the address, the route and any firewall", f.Err)
	}
	return f.Addr.HostPort() + ": " + advice
}

// DialError reports a dial on which every address failed.
type DialError struct{ Failures []Failure }

func (e *DialError) Error() string {
	if len(e.Failures) == 0 {
		return "it has no TCP address"
	}
	texts := make([]string, len(e.Failures))
	for i, failure := range e.Failures {
		texts[i] = failure.String()
	}
	slices.Sort(texts)
	return strings.Join(slices.Compact(texts), "; ")
}

// Refused reports that the peer is surely at none of the addresses.
func (e *DialError) Refused() bool {
	return len(e.Failures) > 0 && !slices.ContainsFunc(e.Failures, func(f Failure) bool {
		return f.Cause != Refused && f.Cause != WrongIdentity && f.Cause != Self
	})
}

// Self reports that an address led to the dialler's own identity.
func (e *DialError) Self() bool {
	return slices.ContainsFunc(e.Failures, func(f Failure) bool { return f.Cause == Self })
}
