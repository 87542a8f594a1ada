package record

import (
	"errors"
	"fmt"
	"time"

	"github.com/healnode/healnode/protocol/pb"
)

// Feature is named by a node that keeps a member list.
const Feature = "members"

// Limits on a Message.
const (
	// MaxDepth is that of the narrowest Range, of which there are as many as members.
	MaxDepth = 3
	// MaxEntries bounds each list in a message, and the items of all its inventories.
	MaxEntries = 4 * MaxMembers
	// maxAge is older than any --forget-after, and too small to overflow a sum.
	maxAge = time.Duration(1 << 61)
)

// Message is all that one node has for a neighbour at one moment.
type Message struct {
	Copies []Copy
	// Digests, Inventories and Wanted find out what differs between the two ends.
	Digests     []Digest
	Inventories []Inventory
	Wanted      []Slot
	// Paused says that no more copies come until the receiver answers with Resume.
	Paused, Resume bool
}

// Copy is a record, and what its sender knows of a member that is not alive.
type Copy struct {
	*Record
	Absence
}

// Absence says why a member is not alive, and for how long it has not been. It is zero
// for one that is.
type Absence struct {
	Cause Cause
	Age   time.Duration
}

// Range is the slots whose first 4 × Depth bits are those of First. The zero Range is
// all slots.
type Range struct {
	Depth int
	First Slot
}

// Last returns the highest slot in the range.
func (r Range) Last() Slot { return r.First | ^Slot(0)>>(4*r.Depth) }

// Split returns the sixteen ranges that make up this one.
func (r Range) Split() (parts [16]Range) {
	for i := range parts {
		parts[i] = Range{r.Depth + 1, r.First | Slot(i)<<(60-4*r.Depth)}
	}
	return parts
}

// Digest is a hash of the slots and stamps that its sender holds in a range.
type Digest struct {
	Range
	Hash uint64
}

// Inventory lists every record that its sender holds in a range, by ascending slot.
type Inventory struct {
	Range
	Items []Item
}

// Item names one record.
type Item struct {
	Slot  Slot
	Stamp Stamp
}

func (m *Message) String() string {
	return fmt.Sprintf("members: %d records, %d digests, %d inventories, %d wanted", len(m.Copies), len(m.Digests), len(m.Inventories), len(m.Wanted))
}

func (r Range) proto() *pb.Members_Range {
	return &pb.Members_Range{Depth: uint32(r.Depth), First: uint64(r.First)}
}

func rangeFromProto(in *pb.Members_Range) (Range, error) {
	r := Range{int(min(in.GetDepth(), MaxDepth+1)), Slot(in.GetFirst())}
	if r.Depth > MaxDepth || r.First<<(4*r.Depth) != 0 {
		return r, errors.New("a range of members is too narrow")
	}
	return r, nil
}

// Proto returns the wire form of the message.
func (m *Message) Proto() *pb.Members {
	out := &pb.Members{Paused: m.Paused, Resume: m.Resume}
	for _, c := range m.Copies {
		out.Copies = append(out.Copies, &pb.Members_Copy{
			Record: c.body, Signature: c.signature, Cause: pb.MemberRecord_Cause(c.Cause), Age: uint64(c.Age / time.Millisecond),
		})
	}
	for _, d := range m.Digests {
		out.Digests = append(out.Digests, &pb.Members_Digest{Range: d.proto(), Hash: d.Hash})
	}
	for _, inventory := range m.Inventories {
		list := &pb.Members_Inventory{Range: inventory.proto()}
		for _, item := range inventory.Items {
			list.Items = append(list.Items, &pb.Members_Item{Slot: uint64(item.Slot), Stamp: item.Stamp.proto()})
		}
		out.Inventories = append(out.Inventories, list)
	}
	for _, slot := range m.Wanted {
		out.Wanted = append(out.Wanted, uint64(slot))
	}
	return out
}

// FromProto checks the wire form of a message against the limits.
func FromProto(in *pb.Members) (*Message, error) {
	m, items := &Message{Paused: in.GetPaused(), Resume: in.GetResume()}, 0
	for _, list := range in.GetInventories() {
		items += len(list.GetItems())
	}
	if max(len(in.GetCopies()), len(in.GetDigests()), len(in.GetInventories()), len(in.GetWanted()), items) > MaxEntries {
		return nil, fmt.Errorf("a list of members has over %d entries", MaxEntries)
	}
	for _, c := range in.GetCopies() {
		r, err := unmarshal(c.GetRecord(), c.GetSignature())
		if err != nil {
			return nil, fmt.Errorf("a member's record: %w", err)
		}
		if age := time.Duration(min(c.GetAge(), uint64(maxAge/time.Millisecond))) * time.Millisecond; r != nil {
			m.Copies = append(m.Copies, Copy{r, Absence{causeFromProto(c.GetCause()), age}})
		}
	}
	for _, d := range in.GetDigests() {
		r, err := rangeFromProto(d.GetRange())
		if err != nil {
			return nil, err
		}
		m.Digests = append(m.Digests, Digest{r, d.GetHash()})
	}
	for _, list := range in.GetInventories() {
		r, err := rangeFromProto(list.GetRange())
		if err != nil {
			return nil, err
		}
		inventory := Inventory{Range: r}
		for _, item := range list.GetItems() {
			inventory.Items = append(inventory.Items, Item{Slot(item.GetSlot()), stampFromProto(item.GetStamp())})
		}
		m.Inventories = append(m.Inventories, inventory)
	}
	for _, slot := range in.GetWanted() {
		m.Wanted = append(m.Wanted, Slot(slot))
	}
	return m, nil
}
