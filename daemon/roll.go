package daemon

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// This file is both ends of the roll stream, on which an observer reads a member list.

const (
	// rollPause is the time between two lists for an observer that follows them.
	rollPause = time.Second
	// maxRollBytes bounds what an observer reads of one list.
	maxRollBytes = 16 * protocol.MaxFrame
)

// serveRoll answers an observer until it hangs up.
func (n *Node) serveRoll(s network.Stream) {
	for frames := bufio.NewReader(s); ; {
		var call pb.RollCall
		_ = s.SetDeadline(time.Now().Add(followerPatience))
		if err := protoio.Read(frames, &call, protocol.MaxFrame); err != nil {
			return
		}
		r, err := n.callRoll(n.ctx, call.GetStatuses())
		_ = s.SetDeadline(time.Now().Add(followerPatience))
		if err != nil || r.write(bufio.NewWriter(s)) != nil {
			return
		}
	}
}

func (r roll) write(w *bufio.Writer) error {
	if err := protoio.Write(w, &pb.Roll{Complete: r.list.Complete, Entries: uint32(len(r.list.Members))}); err != nil {
		return err
	}
	for _, m := range r.list.Members {
		entry := &pb.RollEntry{
			Id: string(m.ID), Name: m.Name, State: string(m.Status), Cause: m.Cause, Since: m.Since.UnixMilli(),
			Incarnation: m.Incarnation, Addrs: m.Addrs, Tags: m.Tags, Links: lists.Retype[string](m.Links), NoList: m.NoList,
		}
		if status, told := r.statuses[m.ID]; told {
			entry.Status = probe.StatusToProto(status)
		}
		if err := protoio.Write(w, entry); err != nil {
			return err
		}
	}
	return w.Flush()
}

func readRoll(frames *bufio.Reader) (roll, error) {
	// The limit is tested between messages, so the last one may pass it and still be read.
	const allowance = maxRollBytes + 2*protocol.MaxFrame
	bounded := &io.LimitedReader{R: frames, N: allowance}
	var head pb.Roll
	if err := protoio.Read(bounded, &head, protocol.MaxFrame); err != nil {
		return roll{}, err
	}
	r := roll{&MemberList{Complete: head.GetComplete()}, map[protocol.ID]overlay.Status{}}
	for range head.GetEntries() {
		var e pb.RollEntry
		if err := protoio.Read(bounded, &e, protocol.MaxFrame); err != nil {
			return roll{}, err
		}
		id := protocol.ID(e.GetId())
		if allowance-bounded.N > maxRollBytes || head.GetEntries() > overlay.MaxMembers || id.Check() != nil || len(e.GetName()) > protocol.MaxName {
			return roll{}, errors.New("the answer breaks a limit")
		}
		m := Member{
			ID: id, Name: e.Name, Status: overlay.MemberStatus(e.State), Cause: e.Cause, Since: time.UnixMilli(e.Since).UTC(),
			Incarnation: e.Incarnation, Addrs: lists.Retype[string](e.Addrs), Tags: map[string]string{}, Links: lists.Retype[protocol.ID](e.Links), NoList: e.NoList,
		}
		maps.Copy(m.Tags, e.Tags)
		if r.list.Members = append(r.list.Members, m); e.GetStatus().GetId() == e.GetId() {
			r.statuses[id] = probe.StatusFromProto(e.GetStatus())
		}
	}
	return r, nil
}

// followRolls calls heard with the rolls of the node at addrs, until that returns false.
func followRolls(ctx context.Context, host *transport.Host, id protocol.ID, addrs []address.Addr, statuses bool, heard func(roll) bool) error {
	dialling, cancel := context.WithTimeout(ctx, followPatience)
	conn, stream, err := host.OpenStream(dialling, id, addrs, protocol.RollStream)
	cancel()
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	for frames := bufio.NewReader(stream); ; {
		var r roll
		_ = stream.SetDeadline(time.Now().Add(followerPatience))
		if err = protoio.Write(stream, &pb.RollCall{Statuses: statuses}); err == nil {
			r, err = readRoll(frames)
		}
		if err != nil {
			return cmp.Or(ctx.Err(), fmt.Errorf("it gave no member list: %w", err))
		}
		if !heard(r) {
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(rollPause):
		}
	}
}

// FollowMembers dials a node as Follow does, and calls heard with its member list about
// once a second. It returns why that came to an end, at once if the node keeps no list.
func (o *Observer) FollowMembers(ctx context.Context, id protocol.ID, addrs []string, heard func(MemberList)) error {
	id, targets, err := observerTargets(id, addrs)
	if err != nil {
		return err
	}
	return followRolls(ctx, o.host, id, targets, false, func(r roll) bool {
		heard(*r.list)
		return true
	})
}
