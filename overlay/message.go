package overlay

import (
	"fmt"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/traffic"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Message is what one node tells another. It never changes once sent, so any
// goroutine may encode it. overlay.proto says what each one means.
type Message interface {
	// String describes the message in a line of a trace.
	String() string
	envelope() *pb.Envelope
}

// IsHeartbeat reports whether m is one of the messages that flow at rest.
func IsHeartbeat(m Message) bool {
	if r, ok := m.(*relay); ok {
		m = r.content
	}
	_, ok := m.(*heartbeat)
	return ok
}

// Join returns one message that does the work of two that have come in turn on a
// connection, if there is one. A driver that has fallen behind need not join them,
// but catches up sooner if it does.
func Join(earlier, later Message) (_ Message, ok bool) {
	a, aOK := earlier.(*freight)
	b, bOK := later.(*freight)
	if !aOK || !bOK {
		return nil, false
	}
	frame, ok := traffic.Join(a.frame, b.frame)
	if !ok {
		return nil, false
	}
	return &freight{frame}, true
}

type (
	hello struct {
		host                    protocol.Host
		name, network, protocol string
		boot                    uint64
	}
	heartbeat struct {
		label       label
		willVersion uint64
	}
	willUpdate struct {
		version, base uint64
		set           []healing.Neighbor
		removed       []protocol.ID
		estate        healing.Message
		sameEstate    bool
	}
	summons   struct{ suspect protocol.Host }
	testimony struct {
		suspect protocol.Host
		alive   bool
	}
	relay struct {
		from, to protocol.Host
		content  Message
		boot     uint64
	}
	obituary struct {
		incarnation uint64
		links       int
	}
	question struct{ sender report }
	report   struct {
		leader          protocol.ID
		root, parent    protocol.Host
		member, seeking bool
	}
	// A repair carries a message between healers.
	repair struct{ content healing.Message }
	// A freight carries applications' traffic.
	freight struct{ frame *traffic.Frame }

	bye        struct{}
	willWanted struct{}
	ping       struct{}
	pong       struct{}
	leaving    struct{}
	duplicate  struct{}
	// An unknown is a message of a later release. It counts as a sign of life.
	unknown struct{}
)

func (m *hello) String() string { return "hello " + m.host.String() }
func (m *heartbeat) String() string {
	return fmt.Sprintf("heartbeat %s/%d", m.label.leader, m.label.beat)
}
func (m *summons) String() string   { return "summons " + m.suspect.String() }
func (m *testimony) String() string { return fmt.Sprintf("testimony %s, alive %t", m.suspect, m.alive) }
func (m *relay) String() string     { return fmt.Sprintf("relay %s to %s: %s", m.from, m.to, m.content) }
func (m *obituary) String() string {
	return fmt.Sprintf("obituary #%d, links %d", m.incarnation, m.links)
}
func (m *question) String() string { return "inquiry with " + m.sender.String() }
func (m *report) String() string   { return fmt.Sprintf("report %s, root %s", m.leader, m.root.ID()) }
func (m *repair) String() string   { return m.content.String() }
func (m *freight) String() string  { return m.frame.String() }
func (*bye) String() string        { return "bye" }
func (*willWanted) String() string { return "will-wanted" }
func (*ping) String() string       { return "ping" }
func (*pong) String() string       { return "pong" }
func (*leaving) String() string    { return "leaving" }
func (*duplicate) String() string  { return "duplicate" }
func (*unknown) String() string    { return "unknown" }

func (m *willUpdate) String() string {
	text := fmt.Sprintf("will %d on %d, %d set, %d removed", m.version, m.base, len(m.set), len(m.removed))
	if m.estate != nil {
		text += "; " + m.estate.String()
	}
	return text
}
