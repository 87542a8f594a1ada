package traffic

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/protocol"
)

func TestASendIsNotDeliveredAgainAfterAnyNumberOfOthers(t *testing.T) {
	l := newLine("a", "b")
	a, b := l.nodes[0], l.nodes[1]
	var first []*frame.Parcel
	l.Tamper = func(_ protocol.ID, f *Frame) {
		if first == nil {
			first = f.Parcels
		}
	}
	const sends = 1<<14 + 64
	for i := range uint64(sends) {
		if a.Post(i, "b", "", nil); i%64 == 63 {
			l.Run(10 * time.Millisecond)
		}
	}
	b.Receive(a.ID, &Frame{Parcels: first})
	if len(first) == 0 || len(b.Delivered) != sends || errors.Join(a.answers...) != nil {
		t.Errorf("%d deliveries of %d sends, of which %d came again", len(b.Delivered), sends, len(first))
	}
}

func TestTheNodeIsAskedForARouteBeforeAnySearch(t *testing.T) {
	right, stale := Route{Path: []protocol.ID{"0", "1", "2"}}, Route{Path: []protocol.ID{"0", "1", "9", "2"}}
	for name, c := range map[string]struct {
		// routes are the answers in turn. The last one is repeated.
		routes   []Route
		searches bool
		want     error
	}{
		"a path":                       {routes: []Route{right}},
		"a stale path, then a new one": {routes: []Route{stale, right}},
		"a path that stays stale":      {routes: []Route{stale}, searches: true},
		"a stale path, then dead":      {routes: []Route{stale, {Dead: true}}, want: ErrDead},
		"ambiguous":                    {routes: []Route{{Ambiguous: []protocol.ID{"1", "2"}}}, want: ErrAmbiguous},
		"unknown":                      {routes: []Route{{}}, searches: true},
	} {
		l := newLine("a", "b", "c")
		a, asked, searched := l.nodes[0], 0, false
		a.route = func(string) Route { asked++; return c.routes[min(asked, len(c.routes))-1] }
		l.Tamper = func(_ protocol.ID, f *Frame) { searched = searched || len(f.Finds) > 0 }
		a.Post(1, "c", "t", nil)
		l.Run(time.Second)
		if len(a.answers) != 1 || !errors.Is(a.answers[0], c.want) || searched != c.searches || (len(l.nodes[2].Delivered) == 1) != (c.want == nil) {
			t.Errorf("%s: answers %v, searched %t, delivered %q", name, a.answers, searched, l.nodes[2].Delivered)
		}
	}
}

func TestInternalMessagesArriveWholeAndUnseen(t *testing.T) {
	for _, size := range []int{0, 1, frame.PieceSize, frame.PieceSize + 1, MaxInternal} {
		l := newLine("a", "b", "c")
		a, c, data := l.nodes[0], l.nodes[2], bytes.Repeat([]byte("0123456"), size)[:size]
		if err := a.PostInternal(c.ID, data); err != nil {
			t.Fatal(err)
		}
		l.Run(time.Second)
		if len(a.answers)+a.unicast.Size() > 0 || len(c.internal) != 1 || !bytes.Equal(c.internal[0], data) || len(c.Delivered) > 0 {
			t.Errorf("%d bytes: answers %v, %d internal messages and %d others", size, a.answers, len(c.internal), len(c.Delivered))
		}
	}
	if err := newLine("a").nodes[0].PostInternal("1", make([]byte, MaxInternal+1)); !errors.Is(err, ErrTooLarge) {
		t.Errorf("one byte too many: %v", err)
	}
}

func TestNoRelayTurnsASendIntoAnInternalMessageOrBack(t *testing.T) {
	l := newLine("a", "b", "c")
	a, c := l.nodes[0], l.nodes[2]
	l.Tamper = func(from protocol.ID, f *Frame) {
		for _, p := range f.Parcels {
			if from == "1" {
				p.Number ^= 1 << 63
			}
		}
	}
	a.Post(1, "c", "", []byte("x"))
	if err := a.PostInternal(c.ID, []byte("x")); err != nil {
		t.Fatal(err)
	}
	if l.Run(500 * time.Millisecond); len(c.internal)+len(c.Delivered) > 0 || c.Counts["forgery"] != 2 {
		t.Errorf("got %q and %q, and saw %d forgeries", c.internal, c.Delivered, c.Counts["forgery"])
	}
}

func TestThousandsOfInternalMessagesWaitTheirTurn(t *testing.T) {
	const messages = 2000
	l := newLine("a", "b", "c", "mute")
	a, c := l.nodes[0], l.nodes[2]
	a.route = func(query string) Route { return Route{Path: []protocol.ID{"0", "1", "2", "3"}[:query[0]-'0'+1]} }
	l.Intercept = func(_, to protocol.ID, _ *Frame) bool { return to == "3" }
	for i := range messages {
		to, size := c.ID, 100
		switch i % 20 {
		case 0:
			to = "3"
		case 1:
			size = 3 * frame.PieceSize
		}
		if err := a.PostInternal(to, make([]byte, size)); err != nil {
			t.Fatal(err)
		}
	}
	a.Post(messages, "2", "t", nil)
	if l.Run(3 * time.Second); len(c.internal) != messages*19/20 || len(c.Delivered) != 1 {
		t.Errorf("%d internal messages and %d sends arrived", len(c.internal), len(c.Delivered))
	}
	if a.Close(); len(a.answers) != 1 || a.unicast.Size() > 0 {
		t.Errorf("%d answers to one send, and %d items are left", len(a.answers), a.unicast.Size())
	}
}
