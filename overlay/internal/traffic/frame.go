package traffic

import (
	"fmt"
	"time"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Frame is all that a node has for one peer at one moment. traffic.proto says
// what each part means. It never changes once sent.
type Frame struct {
	fresh         bool
	mark, ack     uint64
	positions     []position
	subscriptions []subscription
	runs          []run
	finds         []find
	founds        []found
	parcels       []*parcel
}

type origin struct {
	id   protocol.ID
	boot uint64
}

type position struct {
	origin      origin
	first, next uint64
	droppedAge  time.Duration
}

type subscription struct {
	origin origin
	verb   pb.Subscription_Verb
	next   uint64
	progress
}

type run struct {
	position
	start uint64
	// previous is the digest of the entry before start.
	previous digest
	entries  []agedEntry
}

type entry struct {
	opens, closes   bool
	topic           string
	data, signature []byte
}

type agedEntry struct {
	*entry
	age time.Duration
}

// A ticket names a search or a send.
type ticket struct {
	origin origin
	number uint64
}

type find struct {
	ticket
	query string
}

type found struct {
	ticket
	paths           [][]protocol.ID
	unsure, mourned bool
}

type parcel struct {
	kind            pb.Parcel_Kind
	path            []protocol.ID
	at              int
	boot, number    uint64
	offset, size    int
	text            string
	data, signature []byte
}

func (f *Frame) String() string {
	text := fmt.Sprintf("traffic, fresh %t", f.fresh)
	for _, p := range f.positions {
		text += fmt.Sprintf("; has %s %d to %d", p.origin.id, p.first, p.next)
	}
	for _, s := range f.subscriptions {
		text += fmt.Sprintf("; %s %s at %d", s.verb, s.origin.id, s.next)
	}
	for _, r := range f.runs {
		text += fmt.Sprintf("; %d of %s from %d", len(r.entries), r.origin.id, r.start)
	}
	for _, q := range f.finds {
		text += fmt.Sprintf("; find %q", q.query)
	}
	for _, a := range f.founds {
		text += fmt.Sprintf("; found %v", a.paths)
	}
	for _, p := range f.parcels {
		text += fmt.Sprintf("; %s on %v", p.kind, p.path)
	}
	return text
}
