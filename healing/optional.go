package healing

import "github.com/healnode/healnode/protocol"

// FeatureEnv is an Env that knows which additions to the wire other hosts
// understand. A Healer whose Env is not one must use none of them.
type FeatureEnv interface {
	// Supports reports that both this host and the given one, which may be the
	// same, have the feature. It is false until that host has said hello.
	Supports(protocol.Host, protocol.Feature) bool
}

// EarlyDialer is a Healer that can tell whom a repair will need before it starts.
// The node dials those hosts at the first sign of a death, and sends traffic over
// the connections until the new links are up. Messages go out on them before the
// far end has said hello, and so may reach a later incarnation of the host.
type EarlyDialer interface {
	// EarlyDials returns the hosts that this one should dial if the linked host
	// with this will is dead. Together, the dials of that host's neighbours should
	// keep the overlay connected. It must change no state, since the host may be
	// alive, and must not keep the will.
	EarlyDials(suspect protocol.Host, will *Will) []protocol.Host
}
