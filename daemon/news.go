package daemon

import (
	"bufio"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

const (
	// maxFollowers leaves most subscriptions to the local API.
	maxFollowers = 16
	// newsIdle is how long a node with no news holds an answer.
	newsIdle = time.Second
	// newsCalm is how long events must have paused before they are sent, so that
	// a repair does not share the CPU with the report of it. newsBusy is the
	// longest that this holds an answer.
	newsCalm = 50 * time.Millisecond
	newsBusy = 250 * time.Millisecond
	// followerPatience is how long an observer may take to ask again.
	followerPatience = 30 * time.Second
)

// followed are the events that are passed on. Applications' messages are not an
// observer's to read, so they are only counted.
var followed = []overlay.EventType{
	overlay.LinkUp, overlay.LinkDown, overlay.LinkBroken, overlay.PeerDead, overlay.PeerLeft,
	overlay.RepairStart, overlay.RepairDone, overlay.Returned, overlay.Traced, overlay.Gap,
}

// observerHandler returns a handler for streams that an observer keeps open.
func (n *Node) observerHandler(serve network.StreamHandler) network.StreamHandler {
	seats := make(chan struct{}, maxFollowers)
	return func(s network.Stream) {
		// The connection was dialled for this stream alone.
		defer s.Conn().Close()
		select {
		case seats <- struct{}{}:
			defer func() { <-seats }()
			serve(s)
		default:
			n.log.Debug("refused an observer", "followers", maxFollowers)
		}
	}
}

// reporter is the node's end of a follow stream.
type reporter struct {
	node   *Node
	opened time.Time
	events chan Event
	told   *pb.Status
	// delivered and gaps count since the last News.
	delivered, gaps atomic.Uint64
}

func (n *Node) serveFollower(s network.Stream) {
	ctx, cancel := context.WithCancel(n.ctx)
	defer cancel()
	r := reporter{node: n, opened: time.Now(), events: make(chan Event, protocol.MaxNewsEvents)}
	events, err := n.Subscribe(ctx)
	if err != nil {
		return
	}
	go r.collect(ctx, events)

	for polls := bufio.NewReader(s); ; {
		_ = s.SetDeadline(time.Now().Add(followerPatience))
		if _, err := protocol.ReadFrame(polls); err != nil {
			return
		}
		news, err := r.await(ctx)
		if err != nil {
			return
		}
		if protoio.Write(s, news) != nil {
			return
		}
	}
}

func (r *reporter) collect(ctx context.Context, events *EventStream) {
	for event, err := events.Next(); err == nil; event, err = events.Next() {
		switch {
		case event.Type == overlay.MessageReceived && !event.Direct:
			r.delivered.Add(1)
		case event.Type == overlay.Gap && event.Cause != overlay.CauseSlow:
			r.gaps.Add(1)
		case slices.Contains(followed, event.Type):
			select {
			case r.events <- event:
			case <-ctx.Done():
			}
		}
	}
}

// await holds the answer to a poll until it is due.
func (r *reporter) await(ctx context.Context) (*pb.News, error) {
	news := &pb.News{Asked: int64(time.Since(r.opened))}
	hold := newsIdle
	if r.told == nil {
		hold = 0
	} else if !r.told.Settled {
		hold = newsBusy // settling is no event
	}
	due := time.NewTimer(hold)
	defer due.Stop()

	var first time.Time
	for waiting := true; waiting && len(news.Events) < protocol.MaxNewsEvents; {
		select {
		case e := <-r.events:
			if first.IsZero() {
				first = time.Now()
			}
			due.Reset(min(newsCalm, newsBusy-time.Since(first)))
			r.add(news, e)
		case <-due.C:
			waiting = false
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}

	status, err := r.node.Status(ctx)
	if err != nil {
		return nil, err
	}
	if now := probe.StatusToProto(status); !proto.Equal(now, r.told) {
		news.Status, r.told = now, now
	}
	news.Delivered, news.Gaps = r.delivered.Swap(0), r.gaps.Swap(0)
	news.Answered = int64(time.Since(r.opened))
	return news, nil
}

func (r *reporter) add(news *pb.News, e Event) {
	if e.Type == overlay.Traced {
		news.Route = lists.Map(e.Hops, func(hop overlay.Hop) *pb.News_Hop {
			return &pb.News_Hop{Id: string(hop.ID), Name: hop.Name, RoundTrip: int64(hop.RoundTrip)}
		})
		return
	}
	news.Events = append(news.Events, &pb.News_Event{
		Time: int64(e.Time.Sub(r.opened)), Type: string(e.Type),
		Peer: string(e.Peer), Name: e.Name, Kinds: lists.Retype[string](e.Kinds), Cause: e.Cause,
	})
}
