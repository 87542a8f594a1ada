// Package addresses lets a node change its addresses without a new incarnation.
//
// A protocol.Host holds the addresses with which its incarnation began, and they are
// part of its name: every release compares hosts with them. So a change travels beside
// the name, as a record with a version. Most hosts never have one.
//
// A node sends its own record on each new connection, and to all its peers when it
// changes. Its links pass that on to theirs, which would dial it if they died. Beyond
// that, a record goes ahead of any message that names its host. So whoever is told of a
// host is told where it is, and nothing is flooded.
package addresses

import (
	"bytes"
	"slices"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/ordered"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxRecords bounds the records. Past it the one that came longest ago is forgotten,
// and its host is dialled where it began.
const maxRecords = 2 * protocol.MaxLinks

// Book holds the latest record of each peer ID. It lasts as long as the process. The
// zero Book is empty.
type Book struct {
	records ordered.Table[protocol.ID, entry]
	// arrivals counts the records taken, so that the oldest can be told.
	arrivals uint64
}

type entry struct {
	wire.AddressRecord
	arrival uint64
}

// Move makes addrs the addresses of self. It returns the record to send, unless the
// change is only one of order.
func (b *Book) Move(self protocol.Host, addrs []string) (_ wire.AddressRecord, changed bool) {
	if slices.Equal(slices.Sorted(slices.Values(addrs)), slices.Sorted(slices.Values(b.Of(self)))) {
		return wire.AddressRecord{}, false
	}
	last, _ := b.Record(self)
	next := wire.AddressRecord{Host: self, Version: last.Version + 1, Addrs: addrs}
	return next, b.Learn(next)
}

// Learn takes a record, and reports whether it is news.
func (b *Book) Learn(r wire.AddressRecord) bool {
	old, known := b.records.Get(r.Host.ID())
	switch {
	case known && old.Host == r.Host && old.Version >= r.Version,
		known && old.Host.Incarnation() > r.Host.Incarnation():
		return false
	case !known && b.records.Len() == maxRecords:
		b.forgetOldest()
	}
	b.arrivals++
	b.records.Set(r.Host.ID(), entry{r, b.arrivals})
	return true
}

func (b *Book) forgetOldest() {
	oldest := b.records.Values()[0]
	for _, e := range b.records.Values() {
		if e.arrival < oldest.arrival {
			oldest = e
		}
	}
	b.records.Delete(oldest.Host.ID())
}

// Met drops the record of any other incarnation than this live one, which may have
// begun at the same addresses.
func (b *Book) Met(host protocol.Host) {
	if e, known := b.records.Get(host.ID()); known && e.Host != host && e.Host.Incarnation() <= host.Incarnation() {
		b.records.Delete(host.ID())
	}
}

// Record returns the record of this very host, if it has one.
func (b *Book) Record(host protocol.Host) (wire.AddressRecord, bool) {
	if e, known := b.records.Get(host.ID()); known && e.Host == host {
		return e.AddressRecord, true
	}
	return wire.AddressRecord{}, false
}

// Of returns the addresses that host has now, in a new slice.
func (b *Book) Of(host protocol.Host) []string {
	if r, ok := b.Record(host); ok {
		return slices.Clone(r.Addrs)
	}
	return host.Addrs()
}

// Redirect returns the target to dial in place of t. If t names a host where it
// began, the addresses that it has now come first. The others stay, since a target
// does not say which incarnation it means.
func (b *Book) Redirect(t dial.Target) dial.Target {
	e, known := b.records.Get(t.Peer)
	if !known || !slices.Equal(t.Addrs, e.Host.Addrs()) {
		return t
	}
	former := slices.DeleteFunc(slices.Clone(t.Addrs), func(addr string) bool { return slices.Contains(e.Addrs, addr) })
	return dial.Target{Peer: t.Peer, Addrs: slices.Concat(e.Addrs, former)}
}

// For returns the records to send ahead of m: those of the hosts that m names.
func (b *Book) For(m wire.Message) []wire.AddressRecord {
	if b.records.Len() == 0 {
		return nil
	}
	var records []wire.AddressRecord
	seen := map[protocol.Host]bool{}
	b.visitHosts(m, func(host protocol.Host) {
		if r, ok := b.Record(host); ok && !seen[host] && len(records) < protocol.MaxLinks {
			seen[host], records = true, append(records, r)
		}
	})
	return records
}

func (b *Book) visitHosts(m wire.Message, visit func(protocol.Host)) {
	switch m := m.(type) {
	case *wire.WillUpdate:
		for _, neighbor := range m.Set {
			visit(neighbor.Host)
		}
		b.visitMentioned(m.Estate, visit)
	case *wire.Repair:
		b.visitMentioned(m.Content, visit)
	case *wire.Summons:
		visit(m.Suspect)
	case *wire.Report:
		visit(m.Root)
		visit(m.Parent)
	}
}

// visitMentioned finds hosts in a healer's message. Only the healer knows its
// structure, but a host is on the wire with its peer ID as text.
func (b *Book) visitMentioned(m healing.Message, visit func(protocol.Host)) {
	if m == nil {
		return
	}
	encoded := m.Marshal()
	for _, e := range b.records.Values() {
		if bytes.Contains(encoded, []byte(e.Host.ID())) {
			visit(e.Host)
		}
	}
}
