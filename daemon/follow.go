package daemon

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// followPatience is how long a followed node has to be dialled, and to answer.
const followPatience = newsIdle + 4*time.Second

// Observer follows nodes from afar. It is no member: no node links to it or
// remembers it. Any goroutine may call its methods.
type Observer struct{ host *transport.Host }

// NewObserver returns an observer with the network key in keyFile, or with none
// if that is empty.
func NewObserver(keyFile string) (*Observer, error) {
	files, err := Config{KeyFile: keyFile}.readKeyFiles()
	if err != nil {
		return nil, invalidError{err}
	}
	host, err := newObserverHost(files.ring(), net.DefaultResolver)
	if err != nil {
		return nil, err
	}
	return &Observer{host}, nil
}

// RequireProof makes the observer refuse nodes that give no proof of its network key,
// as Config.StrictKey does for a node.
func (o *Observer) RequireProof() { o.host.SetKeys(netkey.NewRing(true, o.host.Keys().Keys...)) }

// Close frees the observer. Every Follow must have returned.
func (o *Observer) Close() error { return o.host.Close() }

// News is what a followed node says, about once a second and after each burst
// of events.
type News struct {
	// Status is the node's status after the events. Changed says that it differs
	// from the one in the last News.
	Status  overlay.Status
	Changed bool
	// Events tell of links, verdicts and repairs. Their times are on the
	// observer's clock, so those of different hosts compare, to within Doubt.
	Events []Event
	Doubt  time.Duration
	// Delivered counts the broadcasts that the node has delivered, and Gaps the
	// gaps in them, in the Span since the last News.
	Delivered, Gaps uint64
	Span            time.Duration
	// Route is the path of the latest trace that the node began in that time, if any.
	Route []overlay.Hop
}

// Follow dials the node at addrs, which must be id unless that is empty, and
// calls heard with each News. It returns why that came to an end: ctx did, or
// the node is gone or has been silent for five seconds.
func (o *Observer) Follow(ctx context.Context, id protocol.ID, addrs []string, heard func(News)) error {
	id, targets, err := observerTargets(id, addrs)
	if err != nil {
		return err
	}
	dialling, cancel := context.WithTimeout(ctx, followPatience)
	conn, stream, err := o.host.OpenStream(dialling, id, targets, protocol.FollowStream)
	cancel()
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	f := follower{id: protocol.ID(conn.RemotePeer().String()), stream: stream, frames: bufio.NewReader(stream)}
	for {
		news, err := f.poll()
		if err != nil {
			return cmp.Or(ctx.Err(), fmt.Errorf("it gave no news: %w", err))
		}
		heard(news)
	}
}

// observerTargets reads the addresses of a node, and its peer ID from them if id is empty.
func observerTargets(id protocol.ID, addrs []string) (protocol.ID, []address.Addr, error) {
	var targets []address.Addr
	for _, text := range addrs {
		addr, err := parseDialable("address", text, address.ParseTarget)
		if err != nil {
			return "", nil, invalidError{err}
		}
		id, targets = cmp.Or(id, protocol.ID(addr.Peer.String())), append(targets, addr)
	}
	return id, targets, nil
}

// follower is the observer's end of a follow stream.
type follower struct {
	id     protocol.ID
	stream transport.Stream
	frames *bufio.Reader
	status overlay.Status
	clock  farClock
	// answered is when the last News left, on the node's clock.
	answered int64
}

func (f *follower) poll() (News, error) {
	sent := time.Now()
	_ = f.stream.SetDeadline(sent.Add(followPatience))
	if err := protocol.WriteFrame(f.stream, nil); err != nil {
		return News{}, err
	}
	var m pb.News
	if err := protoio.Read(f.frames, &m, protocol.MaxFrame); err != nil {
		return News{}, err
	}
	received := time.Now()
	if m.Status != nil {
		f.status = probe.StatusFromProto(m.Status)
	}
	if f.status.ID != f.id {
		return News{}, errors.New("the status is not its own")
	}
	if max(len(m.Events), len(m.Route)) > protocol.MaxNewsEvents || len(f.status.Links) > protocol.MaxLinks || len(f.status.Name) > protocol.MaxName {
		return News{}, errors.New("the answer breaks a limit")
	}

	best := f.clock.read(sent, time.Duration(m.Asked), time.Duration(m.Answered), received)
	events := lists.Map(m.Events, func(e *pb.News_Event) Event {
		return Event{Time: best.zero.Add(time.Duration(e.Time)), Event: overlay.Event{
			Type: overlay.EventType(e.Type), Peer: protocol.ID(e.Peer), Name: e.Name, Kinds: lists.Retype[overlay.Kind](e.Kinds), Cause: e.Cause,
		}}
	})
	route := lists.Map(m.Route, func(hop *pb.News_Hop) overlay.Hop {
		return overlay.Hop{ID: protocol.ID(hop.Id), Name: hop.Name, RoundTrip: time.Duration(hop.RoundTrip)}
	})
	span := time.Duration(max(0, m.Answered-f.answered))
	f.answered = m.Answered
	return News{
		Status: f.status, Changed: m.Status != nil, Events: events, Doubt: best.doubt,
		Delivered: m.Delivered, Gaps: m.Gaps, Span: span, Route: route,
	}, nil
}

// farClock relates another host's monotonic clock to this one's, as NTP does:
// the quickest round trip of the last few had the least room to be lopsided.
// No wall clock takes part, so it does not matter how wrong they are.
type farClock struct{ readings []clockReading }

// maxClockReadings spans so short a time that drift stays near a millisecond.
const maxClockReadings = 16

type clockReading struct {
	zero  time.Time // when the far clock read 0
	doubt time.Duration
}

func (c *farClock) read(sent time.Time, asked, answered time.Duration, received time.Time) clockReading {
	oneWay := max(0, received.Sub(sent)-(answered-asked)) / 2
	if len(c.readings) == maxClockReadings {
		c.readings = slices.Delete(c.readings, 0, 1)
	}
	c.readings = append(c.readings, clockReading{zero: received.Add(-oneWay - answered), doubt: oneWay})
	return slices.MinFunc(c.readings, func(a, b clockReading) int { return cmp.Compare(a.doubt, b.doubt) })
}
