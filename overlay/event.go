package overlay

import "github.com/healnode/healnode/protocol"

// Event is something that an operator or an application may want to know.
type Event struct {
	Type EventType `json:"type"`
	// Peer and Name say whom the event is about. With From, Name is that node's, if it is known.
	Peer protocol.ID `json:"peer,omitempty"`
	Name string      `json:"name,omitempty"`
	// Kinds are the link's reasons to exist, for LinkUp and LinkDown.
	Kinds []Kind `json:"kinds,omitempty"`
	// Cause is one word for PeerDead, MemberFailed, Returned and Gap (see the Cause
	// constants), and a sentence that names the fix for PeerRefused.
	Cause string `json:"cause,omitempty"`

	// From is the node that sent a message, or whose messages a Gap has lost.
	From protocol.ID `json:"from,omitempty"`
	// Payload is set for MessageReceived.
	*Payload
	// Missed is how much a Gap has lost. A message of over 32 KiB counts once for
	// each 32 KiB.
	Missed uint64 `json:"missed,omitempty"`
	// Hops is the path of Traced, after this node.
	Hops []Hop `json:"hops,omitempty"`
	// Tags are the member's, and not nil, in the events about members.
	Tags map[string]string `json:"tags,omitzero"`
}

// Payload is an application's message. Its Data must not be changed.
type Payload struct {
	Topic string `json:"topic"`
	Data  []byte `json:"data"`
	// Direct says that it was sent to this node alone.
	Direct bool `json:"direct,omitempty"`
}

// EventType says what happened.
type EventType string

// The types of event.
const (
	// LinkUp: a link to Peer is new, or works again after LinkBroken.
	LinkUp EventType = "link-up"
	// LinkDown: the link to Peer is gone.
	LinkDown EventType = "link-down"
	// LinkBroken: Peer cannot be reached, but a witness still hears it.
	LinkBroken EventType = "link-broken"
	// PeerDead: a linked peer was found dead.
	PeerDead EventType = "peer-dead"
	// PeerLeft: a linked peer said that it is leaving.
	PeerLeft EventType = "peer-left"
	// PeerRefused: a node was turned away. It recurs with each attempt.
	PeerRefused EventType = "peer-refused"
	// RepairStart and RepairDone bracket this node's part in a repair.
	RepairStart EventType = "repair-start"
	RepairDone  EventType = "repair-done"
	// Returned: the running node took a new incarnation.
	Returned EventType = "returned"
	// MessageReceived: a broadcast, this node's own included, or a message sent to it.
	MessageReceived EventType = "message"
	// Gap: broadcasts or events were lost here.
	Gap EventType = "gap"
	// Traced: a trace that this node began has reached its target.
	Traced EventType = "traced"
	// MemberJoin: Peer is a member, this node included, or is alive again.
	MemberJoin EventType = "member-join"
	// MemberUpdate: a live member has a new name, new addresses or new tags, or has
	// restarted before it was missed.
	MemberUpdate EventType = "member-update"
	// MemberLeft and MemberFailed: a member has taken the status Left or Failed.
	MemberLeft   EventType = "member-left"
	MemberFailed EventType = "member-failed"
)

// EventTypes lists them all.
func EventTypes() []EventType {
	return []EventType{
		LinkUp, LinkDown, LinkBroken, PeerDead, PeerLeft, PeerRefused, RepairStart, RepairDone, Returned, MessageReceived, Gap, Traced,
		MemberJoin, MemberUpdate, MemberLeft, MemberFailed,
	}
}

// Why there is a Gap.
const (
	// CauseOutage: the node was cut off for longer than the log reaches.
	CauseOutage = "outage"
	// CauseSlow: the reader of the events fell too far behind. Missed counts events.
	CauseSlow = "slow-subscriber"
)

// How a death was noticed.
const (
	// CauseCrash: the connection closed, and the peer is not there to redial.
	CauseCrash = "crash"
	// CauseSilence: heartbeats stopped, and no witness hears the peer.
	CauseSilence = "silence"
	// CauseRestart: a newer incarnation of the peer was heard from.
	CauseRestart = "restart"
)

// Why a running node took a new incarnation.
const (
	// CauseHeldDead: a peer held it dead, after a freeze or a partition.
	CauseHeldDead = "held-dead"
	// CauseMoved: its addresses changed, and a peer of the first release must know.
	CauseMoved = "moved"
)

// Kind is a reason for a link to exist.
type Kind string

// The kinds of link.
const (
	Base    Kind = "base"
	Healing Kind = "healing"
	Bridge  Kind = "bridge"
)
