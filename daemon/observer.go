package daemon

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// serveObserver answers a status stream.
func (n *Node) serveObserver(s network.Stream) {
	defer s.Close()
	status, err := n.Status(n.ctx)
	if err != nil {
		return
	}
	if body, err := proto.Marshal(statusToProto(status)); err == nil {
		_ = s.SetDeadline(time.Now().Add(2 * n.timing.Dial))
		_ = protocol.WriteFrame(s, body)
	}
}

// askStatus asks one node, or whoever is at addrs if id is empty.
func askStatus(ctx context.Context, host *transport.Host, id protocol.ID, addrs []address.Addr) (overlay.Status, error) {
	conn, stream, err := openStream(ctx, host, id, addrs, protocol.StatusStream)
	if err != nil {
		return overlay.Status{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	var m pb.Status
	body, err := protocol.ReadFrame(bufio.NewReader(stream))
	if err == nil {
		err = proto.Unmarshal(body, &m)
	}
	if err != nil {
		return overlay.Status{}, fmt.Errorf("it gave no status: %w", err)
	}
	if m.GetId() != conn.RemotePeer().String() {
		return overlay.Status{}, errors.New("it gave the status of another node")
	}
	return statusFromProto(&m), nil
}

func statusToProto(s overlay.Status) *pb.Status {
	return &pb.Status{
		Id: string(s.ID), Name: s.Name, Incarnation: s.Incarnation, Network: s.Network, Protocol: s.Protocol,
		Settled: s.Settled, Addrs: s.Addrs, Leader: string(s.Leader),
		ForgottenEdges: uint32(s.ForgottenEdges), MaxTrees: uint32(s.MaxTrees), Tree: treeToProto(s.Tree),
		Links: each(s.Links, func(l overlay.LinkStatus) *pb.Status_Link {
			return &pb.Status_Link{
				Id: string(l.ID), Name: l.Name, Kinds: retype[string](l.Kinds), State: string(l.State),
				Neighbors: retype[string](l.Neighbors), Addrs: l.Addrs,
			}
		}),
		DeadEdges: each(s.DeadEdges, func(e overlay.DeadEdge) *pb.Status_DeadEdge {
			return &pb.Status_DeadEdge{Id: string(e.ID), Name: e.Name}
		}),
		Places: each(s.Places, func(p healing.Place) *pb.Status_Place {
			return &pb.Status_Place{
				Number: p.Number, State: p.State, Height: uint32(p.Height), Top: p.Top, Open: p.Open, Links: retype[string](p.Links),
			}
		}),
	}
}

func statusFromProto(m *pb.Status) overlay.Status {
	return overlay.Status{
		ID: protocol.ID(m.Id), Name: m.Name, Incarnation: m.Incarnation, Network: m.Network, Protocol: m.Protocol,
		Settled: m.Settled, Addrs: retype[string](m.Addrs), Leader: protocol.ID(m.Leader),
		ForgottenEdges: int(m.ForgottenEdges), MaxTrees: int(m.MaxTrees), Tree: treeFromProto(m.Tree),
		Links: each(m.Links, func(l *pb.Status_Link) overlay.LinkStatus {
			return overlay.LinkStatus{
				ID: protocol.ID(l.Id), Name: l.Name, Kinds: retype[overlay.Kind](l.Kinds), State: overlay.LinkState(l.State),
				Neighbors: retype[protocol.ID](l.Neighbors), Addrs: retype[string](l.Addrs),
			}
		}),
		DeadEdges: each(m.DeadEdges, func(e *pb.Status_DeadEdge) overlay.DeadEdge {
			return overlay.DeadEdge{ID: protocol.ID(e.Id), Name: e.Name}
		}),
		Places: each(m.Places, func(p *pb.Status_Place) healing.Place {
			return healing.Place{
				Number: p.Number, State: p.State, Height: int(p.Height), Top: p.Top, Open: p.Open, Links: retype[protocol.ID](p.Links),
			}
		}),
	}
}

func treeToProto(t *healing.Tree) *pb.Status_Tree {
	if t == nil {
		return nil
	}
	return &pb.Status_Tree{
		Epoch: t.Epoch, Protected: t.Protected, Depth: uint32(t.Depth), Widest: uint32(t.Widest), Carried: uint32(t.Carried),
		Ancestors: each(t.Ancestors, func(a healing.Ancestor) *pb.Status_Ancestor {
			return &pb.Status_Ancestor{Id: string(a.ID), Incarnation: a.Incarnation}
		}),
	}
}

func treeFromProto(m *pb.Status_Tree) *healing.Tree {
	if m == nil {
		return nil
	}
	return &healing.Tree{
		Epoch: m.Epoch, Protected: m.Protected, Depth: int(m.Depth), Widest: int(m.Widest), Carried: int(m.Carried),
		Ancestors: each(m.Ancestors, func(a *pb.Status_Ancestor) healing.Ancestor {
			return healing.Ancestor{ID: protocol.ID(a.Id), Incarnation: a.Incarnation}
		}),
	}
}

// each never returns nil, which JSON would show as null.
func each[From, To any](from []From, convert func(From) To) []To {
	to := make([]To, len(from))
	for i, item := range from {
		to[i] = convert(item)
	}
	return to
}

func retype[To, From ~string](from []From) []To {
	return each(from, func(s From) To { return To(s) })
}
