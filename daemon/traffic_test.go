package daemon

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

var onlyMessages = Filter{Types: []overlay.EventType{overlay.MessageReceived}}

// mailbox is a subscription that fails its test if nothing comes.
type mailbox struct {
	*EventStream
	t *testing.T
}

func (s *site) mailbox(filter Filter) mailbox {
	s.t.Helper()
	stream, err := s.SubscribeTo(s.t.Context(), filter)
	must(s.t, err)
	return mailbox{stream, s.t}
}

func (m mailbox) take() Event {
	m.t.Helper()
	defer time.AfterFunc(loopback.Patience, func() { _ = m.Close() }).Stop()
	event, err := m.Next()
	must(m.t, err)
	return event
}

func (m mailbox) wants(from *site, topic string, data []byte, direct bool) {
	m.t.Helper()
	if e := m.take(); e.Payload == nil || e.From != from.status().ID || e.Topic != topic || !bytes.Equal(e.Data, data) || e.Direct != direct {
		m.t.Fatalf("got %q from %s, want %d bytes on %q from %s", brief(e), e.From, len(data), topic, from.cfg.Name)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.Read(data)
	return data
}

func smallLog(c *Config) { c.ReplayBytes = 4 * overlay.MaxMessage }

// courier is what Node and Client have in common.
type courier interface {
	Broadcast(ctx context.Context, topic string, data []byte) error
	Send(ctx context.Context, to, topic string, data []byte) (overlay.Hop, error)
	Trace(ctx context.Context, to string) ([]overlay.Hop, error)
}

// eachCourier runs test for a node and for its client, side by side.
func eachCourier(t *testing.T, test func(t *testing.T, a *site, through courier)) {
	for name, reach := range map[string]func(*site) courier{
		"Node":   func(s *site) courier { return s.Node },
		"Client": func(s *site) courier { return NewClient(s.API()) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a := newSite(t, "a").with(withAPI).start()
			test(t, a, reach(a))
		})
	}
}

func TestMessagesOfEverySizeArriveWhole(t *testing.T) {
	t.Parallel()
	eachCourier(t, func(t *testing.T, a *site, through courier) {
		b := newSite(t, "b", a).start()
		c := newSite(t, "c & co", b).start()
		b.settles("a:base c & co:base")
		atA, atB, atC := a.mailbox(onlyMessages), b.mailbox(onlyMessages), c.mailbox(onlyMessages)

		for size, topic := range map[int]string{0: "", 1: "a&b=c; ü%", overlay.MaxMessage: strings.Repeat("t", overlay.MaxTopic)} {
			data := noise(size)
			target, err := through.Send(t.Context(), "c & co", topic, data)
			if must(t, err); target.ID != c.status().ID {
				t.Errorf("%+v acknowledged", target)
			}
			atC.wants(a, topic, data, true)

			reused := bytes.Clone(data)
			must(t, through.Broadcast(t.Context(), topic, reused))
			clear(reused)
			for _, at := range []mailbox{atA, atB, atC} {
				at.wants(a, topic, data, false)
			}
		}

		hops, err := through.Trace(t.Context(), string(c.status().ID))
		if must(t, err); len(hops) != 2 || hops[0].Name != "b" || hops[1].Name != "c & co" || hops[1].RoundTrip <= 0 {
			t.Errorf("the hops are %+v", hops)
		}
	})
}

func TestRefusalsAreTheSameErrorsThroughTheClient(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	t.Parallel()
	eachCourier(t, func(t *testing.T, a *site, through courier) {
		surround(a)
		send := func(ctx context.Context, to string) error {
			_, err := through.Send(ctx, to, "", nil)
			return err
		}
		var tries sync.WaitGroup
		for want, try := range map[error]func() error{
			overlay.ErrTooLarge:  func() error { return through.Broadcast(t.Context(), "", make([]byte, overlay.MaxMessage+1)) },
			overlay.ErrBadTopic:  func() error { return through.Broadcast(t.Context(), "\xff", nil) },
			overlay.ErrUnknown:   func() error { return send(t.Context(), "nobody") },
			overlay.ErrAmbiguous: func() error { return send(t.Context(), "twin") },
			overlay.ErrDead:      func() error { return send(t.Context(), "late") },
			context.DeadlineExceeded: func() error {
				ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
				defer cancel()
				return send(ctx, "nobody")
			},
		} {
			tries.Go(func() {
				if err := try(); !errors.Is(err, want) || strings.Contains(err.Error(), "no daemon") {
					t.Errorf("got %v, want %v", err, want)
				}
			})
		}
		tries.Wait()
	})
}

// surround gives a node two neighbours named twin, and a dead one named late.
func surround(a *site) {
	newSite(a.t, "twin", a).start()
	newSite(a.t, "twin", a).start()
	late := newSite(a.t, "late", a).start()
	a.settles("late:base twin:base twin:base")
	late.crash()
	a.settles("twin:base twin:base")
}

func TestAStoppedNodeRefusesEveryCall(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	a.crash()
	_, sendErr := a.Send(t.Context(), "a", "", nil)
	_, traceErr := a.Trace(t.Context(), "a")
	_, neighborsErr := a.Neighbors(t.Context())
	_, subscribeErr := a.Subscribe(t.Context())
	for i, err := range []error{a.Broadcast(t.Context(), "", nil), sendErr, traceErr, neighborsErr, subscribeErr} {
		if !errors.Is(err, ErrStopped) {
			t.Errorf("call %d: %v", i, err)
		}
	}
}

func TestAnOutageLongerThanTheLogEndsInAGap(t *testing.T) {
	t.Parallel()
	a, b := newSite(t, "a").with(smallLog).start(), newSite(t, "b").with(smallLog).start()
	atB := b.mailbox(onlyMessages)
	b.status() // b runs before the first message is accepted

	const sent = 200
	data := noise(32 << 10)
	for i := range sent {
		must(t, a.Broadcast(t.Context(), strconv.Itoa(i), data))
	}
	newSite(t, "between", a, b).start()

	gap := atB.take()
	if gap.Type != overlay.Gap || gap.Cause != overlay.CauseOutage || gap.From != a.status().ID || gap.Missed == 0 || gap.Missed > sent/2 {
		t.Fatalf("b first got %q", brief(gap))
	}
	for i := int(gap.Missed); i < sent; i++ {
		atB.wants(a, strconv.Itoa(i), data, false)
	}
	b.logs(1, "level=WARN", "msg=gap", fmt.Sprint("missed=", gap.Missed))
}

func TestAHandlerSeesEventsFromTheStart(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	var got []string
	b := newSite(t, "b", a).with(func(c *Config) {
		c.Handlers = []Handler{{Filter{Types: []overlay.EventType{overlay.LinkUp}}, func(ctx context.Context, e Event) {
			<-ctx.Done()
			got = append(got, e.Name)
		}}}
	}).start()
	b.settles("a:base")
	newSite(t, "c", b).start()
	b.settles("a:base c:base")
	if b.crash(); strings.Join(got, " ") != "a c" {
		t.Errorf("by the end of Close, the handler had got %q", got)
	}

	for want, handler := range map[string]Handler{
		"no Handle function": {},
		"choose from":        {Filter{Types: []overlay.EventType{"death"}}, func(context.Context, Event) {}},
	} {
		b.cfg.Handlers = []Handler{handler}
		_, err := Start(t.Context(), b.cfg)
		if wantError(t, err, want); !errors.Is(err, ErrInvalid) {
			t.Errorf("%v is not ErrInvalid", err)
		}
	}
}

func TestAMessageNamesItsSenderWhereTheNodeKnowsIt(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	b := newSite(t, "b", a).start()
	c := newSite(t, "c", b).start()
	d := newSite(t, "d", c).with(func(c *Config) { c.NoMembers = true }).start()
	c.settles("b:base d:base")
	d.settles("c:base")
	a.knows("a:alive b:alive c:alive d:alive", 0)
	atA, atD := a.mailbox(onlyMessages), d.mailbox(onlyMessages)
	for from, want := range map[*site][2]string{a: {"a", ""}, b: {"b", ""}, c: {"c", "c"}, d: {"d", "d"}} {
		must(t, from.Broadcast(t.Context(), "t", nil))
		if got := [2]string{atA.take().Name, atD.take().Name}; got != want {
			t.Errorf("a and d call %s %q, want %q", from.cfg.Name, got, want)
		}
	}
}
