// Package wire has the messages that nodes exchange on a link stream, and turns
// them into frames and back. overlay.proto says what each one means.
//
// A message never changes once it is sent, so the simulator can hand it over as it
// is, and any goroutine of the daemon may encode it.
package wire

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/traffic"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Message is what one node tells another.
type Message interface {
	// String describes the message in a line of a trace.
	String() string
	envelope() *pb.Envelope
}

// The messages that open and close a connection.
type (
	// Hello is the first message each way.
	Hello struct {
		Host                    protocol.Host
		Name, Network, Protocol string
		Boot                    uint64
		Features                []protocol.Feature
		// Early marks a connection that was dialled ahead of a repair.
		Early bool
		// Silence is the sender's --silence, or 0 if it does not say.
		Silence time.Duration
	}
	// Bye says that the sender will write no more on this connection.
	Bye struct{}
	// Duplicate says that another running process has the receiver's identity.
	Duplicate struct{}
	// Leaving says that the sender is about to exit, and waits for the repair.
	Leaving struct{}
)

// The messages of the failure detector.
type (
	// Heartbeat is the only message that flows at rest.
	Heartbeat struct {
		Label       Label
		WillVersion uint64
	}
	// Ping asks for a Pong.
	Ping struct{}
	// Pong answers a Ping.
	Pong struct{}
	// Summons asks a witness whether the suspect is alive.
	Summons struct{ Suspect protocol.Host }
	// Testimony answers a Summons.
	Testimony struct {
		Suspect protocol.Host
		Alive   bool
	}
	// Relay is a message that a witness carries around a broken link.
	Relay struct {
		From, To protocol.Host
		Content  Message
		Boot     uint64
		// encoded is Content as it came off the wire, with whatever a later release has
		// added to it. It is nil in a Relay that this node has made.
		encoded []byte
	}
	// Obituary tells the receiver that the sender holds it dead.
	Obituary struct {
		Incarnation uint64
		Links       int
	}
)

// The messages of the other parts.
type (
	// WillUpdate is a whole will if Base is 0, or else the changes since Base.
	WillUpdate struct {
		Version, Base uint64
		Set           []healing.Neighbor
		Removed       []protocol.ID
		Estate        healing.Message
		SameEstate    bool
		// Result, if set, is the list of neighbours that a delta leads to. It is not encoded.
		// Simulated nodes share it, where each of a hub's neighbours would keep a copy.
		Result []healing.Neighbor
	}
	// WillWanted asks for the whole will.
	WillWanted struct{}
	// Inquiry asks for a Report, and gives the sender's.
	Inquiry struct{ Sender Report }
	// Report says where a node stands: whom it follows, and what it looks for.
	Report struct {
		Leader          protocol.ID
		Root, Parent    protocol.Host
		Member, Seeking bool
	}
	// Repair carries a message between healers.
	Repair struct{ Content healing.Message }
	// Traffic carries applications' messages.
	Traffic struct{ Frame *traffic.Frame }
	// Unknown is a message of a later release. It counts as a sign of life.
	Unknown struct{}
)

// Label names the lowest live peer ID that a node has heard of.
type Label struct {
	Leader protocol.ID
	Counter
	// Life is how long the label lasts unless its counter rises, or 0 for the
	// receiver's own --silence.
	Life time.Duration
}

// Counter rises for as long as a leader lives, and across its restarts.
type Counter struct{ Incarnation, Beat uint64 }

// Exceeds reports whether c is later than other.
func (c Counter) Exceeds(other Counter) bool {
	return cmp.Or(cmp.Compare(c.Incarnation, other.Incarnation), cmp.Compare(c.Beat, other.Beat)) > 0
}

// Mentions reports whether the update sets or removes the entry for id.
func (m *WillUpdate) Mentions(id protocol.ID) bool {
	return slices.Contains(m.Removed, id) || slices.ContainsFunc(m.Set, func(n healing.Neighbor) bool { return n.Host.ID() == id })
}

func (m *Hello) String() string { return "hello " + m.Host.String() }
func (m *Heartbeat) String() string {
	return fmt.Sprintf("heartbeat %s/%d", m.Label.Leader, m.Label.Beat)
}
func (m *Summons) String() string   { return "summons " + m.Suspect.String() }
func (m *Testimony) String() string { return fmt.Sprintf("testimony %s, alive %t", m.Suspect, m.Alive) }
func (m *Relay) String() string     { return fmt.Sprintf("relay %s to %s: %s", m.From, m.To, m.Content) }
func (m *Obituary) String() string {
	return fmt.Sprintf("obituary #%d, links %d", m.Incarnation, m.Links)
}
func (m *Inquiry) String() string  { return "inquiry with " + m.Sender.String() }
func (m *Report) String() string   { return fmt.Sprintf("report %s, root %s", m.Leader, m.Root.ID()) }
func (m *Repair) String() string   { return m.Content.String() }
func (m *Traffic) String() string  { return m.Frame.String() }
func (*Bye) String() string        { return "bye" }
func (*WillWanted) String() string { return "will-wanted" }
func (*Ping) String() string       { return "ping" }
func (*Pong) String() string       { return "pong" }
func (*Leaving) String() string    { return "leaving" }
func (*Duplicate) String() string  { return "duplicate" }
func (*Unknown) String() string    { return "unknown" }

func (m *WillUpdate) String() string {
	text := fmt.Sprintf("will %d on %d, %d set, %d removed", m.Version, m.Base, len(m.Set), len(m.Removed))
	if m.Estate != nil {
		text += "; " + m.Estate.String()
	}
	return text
}
