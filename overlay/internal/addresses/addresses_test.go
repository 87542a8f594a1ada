package addresses

import (
	"fmt"
	"slices"
	"testing"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

func host(id protocol.ID, incarnation uint64) protocol.Host {
	return protocol.NewHost(id, incarnation, []string{"/first"})
}

func record(h protocol.Host, version uint64, addrs ...string) wire.AddressRecord {
	return wire.AddressRecord{Host: h, Version: version, Addrs: addrs}
}

func TestOnlyALaterRecordIsNews(t *testing.T) {
	var b Book
	for _, step := range []struct {
		incarnation, version uint64
		news                 bool
	}{{2, 2, true}, {2, 2, false}, {2, 1, false}, {1, 9, false}, {2, 3, true}, {3, 1, true}} {
		if b.Learn(record(host("a", step.incarnation), step.version, "/next")) != step.news {
			t.Errorf("%+v: the opposite is true", step)
		}
	}
}

func TestAChangeOfOrderIsNoMove(t *testing.T) {
	var b Book
	for _, step := range []struct {
		addrs   []string
		version uint64
	}{{[]string{"/first"}, 0}, {[]string{"/first", "/next"}, 1}, {[]string{"/next", "/first"}, 0}, {[]string{"/first"}, 2}} {
		if r, changed := b.Move(host("me", 1), step.addrs); r.Version != step.version || changed != (step.version > 0) {
			t.Errorf("%+v: got %+v, changed %t", step, r, changed)
		}
	}
}

func TestADialGoesWhereTheHostIsUntilItRestarts(t *testing.T) {
	var b Book
	b.Learn(record(host("a", 1), 1, "/next"))
	if got := b.Redirect(dial.To(host("a", 1))).Addrs; !slices.Equal(got, []string{"/next", "/first"}) {
		t.Errorf("the dial goes to %v", got)
	}
	if given := (dial.Target{Peer: "a", Addrs: []string{"/given"}}); !b.Redirect(given).Equal(given) {
		t.Errorf("an address that the user gave became %v", b.Redirect(given))
	}
	b.Met(host("a", 2))
	if got := b.Redirect(dial.To(host("a", 2))).Addrs; !slices.Equal(got, []string{"/first"}) {
		t.Errorf("after a restart the dial goes to %v", got)
	}
}

type text string

func (m text) Marshal() []byte { return []byte(m) }
func (m text) String() string  { return string(m) }

func TestARecordGoesOnlyWithAMessageThatNamesItsHost(t *testing.T) {
	var b Book
	named := host("named", 1)
	b.Learn(record(named, 1, "/next"))
	b.Learn(record(host("other", 1), 1, "/next"))
	for _, m := range []wire.Message{
		&wire.WillUpdate{Set: []healing.Neighbor{{Host: named}, {Host: host("stayed", 1)}}, Estate: text("named")},
		&wire.Repair{Content: text("a token of named")},
		&wire.Summons{Suspect: named},
		&wire.Report{Parent: named},
	} {
		if got := b.For(m); len(got) != 1 || got[0].Host != named {
			t.Errorf("%s goes with %v", m, got)
		}
	}
	if got := b.For(&wire.Heartbeat{}); got != nil {
		t.Errorf("a heartbeat goes with %v", got)
	}
}

func TestAFullBookForgetsItsOldestRecord(t *testing.T) {
	var b Book
	nth := func(i int) protocol.Host { return host(protocol.ID(fmt.Sprintf("%05d", i)), 1) }
	for i := range maxRecords {
		b.Learn(record(nth(i), 1, "/next"))
	}
	b.Learn(record(nth(0), 2, "/next"))
	b.Learn(record(nth(maxRecords), 1, "/next"))
	if _, kept := b.Record(nth(1)); kept || b.records.Len() != maxRecords {
		t.Errorf("the oldest is kept: %t; there are %d", kept, b.records.Len())
	}
}
