// Package frame is the wire format of traffic: what one frame can say, its limits,
// its protobuf form, and the text that origins sign. protocol/pb/traffic.proto
// says what each field means.
package frame

import (
	"fmt"
	"time"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Frame is all that a node has for one peer at one moment. It never changes once sent.
type Frame struct {
	Fresh         bool
	Mark, Ack     uint64
	Positions     []Position
	Subscriptions []Subscription
	Runs          []Run
	Finds         []Find
	Founds        []Found
	Parcels       []*Parcel
	Fragment      *Fragment
}

// Origin is one process of one node, which numbers its own messages.
type Origin struct {
	ID   protocol.ID
	Boot uint64
}

// Position says which entries of an origin a node holds: from First up to, but
// without, Next.
type Position struct {
	Origin      Origin
	First, Next uint64
	// DroppedAge is how long ago the entry before First was accepted.
	DroppedAge time.Duration
}

// Subscription starts or stops the pushing of an origin's entries, or only reports progress.
type Subscription struct {
	Origin Origin
	Verb   pb.Subscription_Verb
	Next   uint64
	Progress
}

// Progress holds the two lowest positions in a subtree of subscriptions. 0 stands for none.
type Progress struct{ Lowest, Second uint64 }

// Include counts one more node's position.
func (p *Progress) Include(position uint64) {
	switch {
	case position == 0:
	case p.Lowest == 0 || position < p.Lowest:
		p.Lowest, p.Second = position, p.Lowest
	case p.Second == 0 || position < p.Second:
		p.Second = position
	}
}

// Run is consecutive entries of one origin, and their sender's position.
type Run struct {
	Position
	Start uint64
	// Previous is the digest of the entry before Start.
	Previous Digest
	Entries  []AgedEntry
}

// Entry is a broadcast message, or a piece of a long one.
type Entry struct {
	Opens, Closes   bool
	Topic           string
	Data, Signature []byte
}

// Cost is what the entry counts for in a log.
func (en *Entry) Cost() int { return len(en.Data) + len(en.Topic) + Overhead }

// AgedEntry is an entry and the time since its origin accepted it.
type AgedEntry struct {
	*Entry
	Age time.Duration
}

// Ticket names a search or a send.
type Ticket struct {
	Origin Origin
	Number uint64
}

// Find asks for paths to the nodes whose peer ID or name is Query.
type Find struct {
	Ticket
	Query string
}

// Found answers a Find.
type Found struct {
	Ticket
	Paths           [][]protocol.ID
	Unsure, Mourned bool
}

// Parcel is a piece of a send, a probe, or the reply to either.
type Parcel struct {
	Kind pb.Parcel_Kind
	Path []protocol.ID
	// At is the index in Path of the node that has the parcel.
	At              int
	Boot, Number    uint64
	Offset, Size    int
	Text            string
	Data, Signature []byte
}

// Ticket returns the name of the send that p belongs to.
func (p *Parcel) Ticket() Ticket { return Ticket{Origin{p.Path[0], p.Boot}, p.Number} }

// Last returns the node at which a path ends.
func Last(path []protocol.ID) protocol.ID { return path[len(path)-1] }

func (f *Frame) String() string {
	text := fmt.Sprintf("traffic, fresh %t", f.Fresh)
	for _, p := range f.Positions {
		text += fmt.Sprintf("; has %s %d to %d", p.Origin.ID, p.First, p.Next)
	}
	for _, s := range f.Subscriptions {
		text += fmt.Sprintf("; %s %s at %d", s.Verb, s.Origin.ID, s.Next)
	}
	for _, r := range f.Runs {
		text += fmt.Sprintf("; %d of %s from %d", len(r.Entries), r.Origin.ID, r.Start)
	}
	for _, q := range f.Finds {
		text += fmt.Sprintf("; find %q", q.Query)
	}
	for _, a := range f.Founds {
		text += fmt.Sprintf("; found %v", a.Paths)
	}
	if f.Fragment != nil {
		text += fmt.Sprintf("; fragment at %d", f.Fragment.Offset)
	}
	for _, p := range f.Parcels {
		text += fmt.Sprintf("; %s on %v", p.Kind, p.Path)
	}
	return text
}
