package replica

import (
	"cmp"
	"slices"

	"github.com/healnode/healnode/overlay/internal/members/record"
)

// Two ends find what differs by splitting the slots into ranges. One sends the hash of
// a range. If the other's differs, it answers with the hashes of the range's parts, or,
// once it holds few records there, with a list of them. Whoever gets a list sends what
// is missing from it, and asks for what is newer in it.

// fewRecords take fewer bytes to list than the hashes of sixteen parts.
const fewRecords = 12

// within returns the records in a range, by ascending slot.
func (r *Replica) within(span record.Range) []*record.Record {
	first, _ := r.records.Rank(span.First)
	end, found := r.records.Rank(span.Last())
	if found {
		end++
	}
	return r.records.Values()[first:end]
}

func (r *Replica) digest(span record.Range) record.Digest {
	d := record.Digest{Range: span}
	for _, rec := range r.within(span) {
		d.Hash ^= mix(mix(mix(mix(uint64(rec.Slot()))+rec.Stamp.Epoch)+rec.Stamp.Version) + rec.Stamp.Boot)
	}
	return d
}

// mix is the finaliser of SplitMix64. It is part of the wire protocol: nodes that
// hashed differently would compare every record at every link.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// compare returns the next step of the comparison. n is nil if the sender is no
// neighbour, and is then owed nothing.
func (r *Replica) compare(n *neighbor, m *record.Message) (reply record.Message) {
	// An honest sender's ranges do not overlap, and so never use up the room.
	room := record.MaxEntries
	for _, theirs := range m.Digests {
		held := r.within(theirs.Range)
		switch {
		case r.digest(theirs.Range) == theirs:
		case len(held) > fewRecords && theirs.Depth < record.MaxDepth:
			parts := theirs.Split()
			if room -= len(parts); room >= 0 {
				for _, part := range parts {
					reply.Digests = append(reply.Digests, r.digest(part))
				}
			}
		default:
			if room -= max(len(held), 1); room >= 0 {
				reply.Inventories = append(reply.Inventories, inventoryOf(theirs.Range, held))
			}
		}
	}
	for _, theirs := range m.Inventories {
		reply.Wanted = append(reply.Wanted, r.newerIn(theirs)...)
		if n != nil {
			r.oweMissing(n, theirs)
		}
	}
	for _, slot := range m.Wanted {
		if _, held := r.records.Get(slot); held && n != nil {
			r.owe(n, slot)
		}
	}
	return reply
}

func inventoryOf(span record.Range, held []*record.Record) record.Inventory {
	inventory := record.Inventory{Range: span, Items: make([]record.Item, len(held))}
	for i, rec := range held {
		inventory.Items[i] = record.Item{Slot: rec.Slot(), Stamp: rec.Stamp}
	}
	return inventory
}

func (r *Replica) newerIn(theirs record.Inventory) (slots []record.Slot) {
	for _, item := range theirs.Items {
		if rec, held := r.records.Get(item.Slot); !held || item.Stamp.After(rec.Stamp) {
			slots = append(slots, item.Slot)
		}
	}
	return slots
}

func (r *Replica) oweMissing(n *neighbor, theirs record.Inventory) {
	for _, rec := range r.within(theirs.Range) {
		i, found := slices.BinarySearchFunc(theirs.Items, rec.Slot(), func(item record.Item, slot record.Slot) int {
			return cmp.Compare(item.Slot, slot)
		})
		if !found || rec.Stamp.After(theirs.Items[i].Stamp) {
			r.owe(n, rec.Slot())
		}
	}
}
