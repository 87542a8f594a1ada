package transport

import (
	"errors"
	"fmt"
	"net/netip"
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
	SlowLookup    Cause = "slow lookup"
	Unreachable   Cause = "unreachable"
	Refused       Cause = "refused"
	WrongIdentity Cause = "wrong identity"
	Self          Cause = "self"
	// Copy is another process with the dialler's identity.
	Copy Cause = "copy"
	// NoHandshake is all that a wrong network key shows as: each side reads
	// noise, and hangs up or waits for more.
	NoHandshake Cause = "wrong key"
	// NoCircuit is any failure at or behind a relay. It says nothing of the peer.
	NoCircuit Cause = "no circuit"
)

// Failure is what came of dialling one address.
type Failure struct {
	Addr  address.Addr
	Cause Cause
	// Found is who answered, for WrongIdentity.
	Found peer.ID
	Err   error

	// ip is what was dialled, and usual says that it refused although the peer's
	// last link ran there.
	ip    netip.Addr
	usual bool
}

func (f Failure) atUsual() bool { return f.usual }

// String names the address, the cause and the fix.
func (f Failure) String() string {
	if f.Cause == NoCircuit {
		return fmt.Sprintf("through the relay at %s: %v", f.Addr.HostPort(), f.Err)
	}
	if refused, ok := errors.AsType[KeyError](f.Err); ok {
		return f.Addr.HostPort() + ": " + refused.Error()
	}
	var advice string
	switch f.Cause {
	case Unresolved:
		advice = "the name does not resolve; check its spelling and its DNS record"
	case SlowLookup:
		advice = "the lookup of the name takes longer than a dial may, and its answer will serve a later one; " +
			"check that each nameserver in /etc/resolv.conf is up"
	case Copy:
		advice = "another running node has this node's identity, so one --data-dir is a copy of the other; " +
			"delete the copy, to start it as a new node"
	case Refused:
		advice = "unreachable, as nothing listens there; start that node, or check the port, its --listen and any firewall"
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

// Refused reports that the peer seems gone: nothing listens at its usual
// address, or it is at none of its addresses.
func (e *DialError) Refused() bool {
	return slices.ContainsFunc(e.Failures, Failure.atUsual) || e.only(Refused, WrongIdentity, Self)
}

// MayBeFirewall reports a refusal from another host. A firewall that rejects
// sends the same packets as a port at which nothing listens.
func (e *DialError) MayBeFirewall() bool {
	return slices.ContainsFunc(e.Failures, func(f Failure) bool { return f.Cause == Refused && !f.ip.IsLoopback() })
}

// Self reports that every address led to the dialler itself.
func (e *DialError) Self() bool { return e.only(Self) }

// Has reports that some address failed for that cause.
func (e *DialError) Has(cause Cause) bool {
	return slices.ContainsFunc(e.Failures, func(f Failure) bool { return f.Cause == cause })
}

func (e *DialError) only(causes ...Cause) bool {
	return len(e.Failures) > 0 && !slices.ContainsFunc(e.Failures, func(f Failure) bool { return !slices.Contains(causes, f.Cause) })
}

// WithoutSelf leaves out the addresses that led to the dialler itself. They are
// no fault: hosts often share one list.
func (e *DialError) WithoutSelf() *DialError {
	return &DialError{slices.DeleteFunc(slices.Clone(e.Failures), func(f Failure) bool { return f.Cause == Self })}
}
