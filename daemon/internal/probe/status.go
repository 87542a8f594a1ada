package probe

import (
	"context"
	"errors"
	"fmt"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// AskStatus asks one node, or whoever is at addrs if id is empty.
func AskStatus(ctx context.Context, host *transport.Host, id protocol.ID, addrs []address.Addr) (overlay.Status, error) {
	conn, stream, err := host.OpenStream(ctx, id, addrs, protocol.StatusStream)
	if err != nil {
		return overlay.Status{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	var m pb.Status
	if err := protoio.Read(stream, &m, protocol.MaxFrame); err != nil {
		return overlay.Status{}, fmt.Errorf("it gave no status: %w", err)
	}
	if m.GetId() != conn.RemotePeer().String() {
		return overlay.Status{}, errors.New("it gave the status of another node")
	}
	return StatusFromProto(&m), nil
}

// StatusToProto returns a status as it goes over the wire.
func StatusToProto(s overlay.Status) *pb.Status {
	return &pb.Status{
		Id: string(s.ID), Name: s.Name, Incarnation: s.Incarnation, Network: s.Network, Protocol: s.Protocol,
		Settled: s.Settled, Addrs: s.Addrs, Leader: string(s.Leader),
		ForgottenEdges: uint32(s.ForgottenEdges), MaxTrees: uint32(s.MaxTrees), Tree: treeToProto(s.Tree),
		Reachability: string(s.Reachability), Relay: relayToProto(s.Relay),
		Links: lists.Map(s.Links, func(l overlay.LinkStatus) *pb.Status_Link {
			return &pb.Status_Link{
				Id: string(l.ID), Name: l.Name, Kinds: lists.Retype[string](l.Kinds), State: string(l.State),
				Neighbors: lists.Retype[string](l.Neighbors), Addrs: l.Addrs, Witness: string(l.Witness), Unproved: l.Unproved,
				Via: string(l.Via), NoRelay: l.NoRelay,
			}
		}),
		DeadEdges: lists.Map(s.DeadEdges, func(e overlay.DeadEdge) *pb.Status_DeadEdge {
			return &pb.Status_DeadEdge{Id: string(e.ID), Name: e.Name}
		}),
		Places: lists.Map(s.Places, placeToProto),
	}
}

// StatusFromProto undoes StatusToProto.
func StatusFromProto(m *pb.Status) overlay.Status {
	return overlay.Status{
		ID: protocol.ID(m.Id), Name: m.Name, Incarnation: m.Incarnation, Network: m.Network, Protocol: m.Protocol,
		Settled: m.Settled, Addrs: lists.Retype[string](m.Addrs), Leader: protocol.ID(m.Leader),
		ForgottenEdges: int(m.ForgottenEdges), MaxTrees: int(m.MaxTrees), Tree: treeFromProto(m.Tree),
		Reachability: overlay.Reachability(m.Reachability), Relay: relayFromProto(m.Relay),
		Links: lists.Map(m.Links, func(l *pb.Status_Link) overlay.LinkStatus {
			return overlay.LinkStatus{
				ID: protocol.ID(l.Id), Name: l.Name, Kinds: lists.Retype[overlay.Kind](l.Kinds), State: overlay.LinkState(l.State),
				Neighbors: lists.Retype[protocol.ID](l.Neighbors), Addrs: lists.Retype[string](l.Addrs), Witness: protocol.ID(l.Witness),
				Unproved: l.Unproved, Via: protocol.ID(l.Via), NoRelay: l.NoRelay,
			}
		}),
		DeadEdges: lists.Map(m.DeadEdges, func(e *pb.Status_DeadEdge) overlay.DeadEdge {
			return overlay.DeadEdge{ID: protocol.ID(e.Id), Name: e.Name}
		}),
		Places: lists.Map(m.Places, placeFromProto),
	}
}

func placeToProto(p healing.Place) *pb.Status_Place {
	seat := func(s healing.Seat) *pb.Status_Seat { return &pb.Status_Seat{Id: string(s.ID), Number: s.Number} }
	m := &pb.Status_Place{
		Number: p.Number, State: p.State, Height: uint32(p.Height), Top: p.Top, Open: p.Open, Links: lists.Retype[string](p.Links),
		Children: lists.Map(p.Children, seat), StandsFor: lists.Retype[string](p.StandsFor),
	}
	if p.Parent != nil {
		m.Parent = seat(*p.Parent)
	}
	return m
}

func placeFromProto(m *pb.Status_Place) healing.Place {
	seat := func(s *pb.Status_Seat) healing.Seat { return healing.Seat{ID: protocol.ID(s.Id), Number: s.Number} }
	p := healing.Place{Number: m.Number, State: m.State, Height: int(m.Height), Top: m.Top, Open: m.Open, Links: lists.Retype[protocol.ID](m.Links)}
	if m.Parent != nil {
		p.Parent = new(seat(m.Parent))
	}
	for _, child := range m.Children {
		p.Children = append(p.Children, seat(child))
	}
	for _, id := range m.StandsFor {
		p.StandsFor = append(p.StandsFor, protocol.ID(id))
	}
	return p
}

func treeToProto(t *healing.Tree) *pb.Status_Tree {
	if t == nil {
		return nil
	}
	return &pb.Status_Tree{
		Epoch: t.Epoch, Protected: t.Protected, Depth: uint32(t.Depth), Widest: uint32(t.Widest), Carried: uint32(t.Carried),
		Ancestors: lists.Map(t.Ancestors, func(a healing.Ancestor) *pb.Status_Ancestor {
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
		Ancestors: lists.Map(m.Ancestors, func(a *pb.Status_Ancestor) healing.Ancestor {
			return healing.Ancestor{ID: protocol.ID(a.Id), Incarnation: a.Incarnation}
		}),
	}
}

func relayToProto(r *overlay.RelayStatus) *pb.Status_Relay {
	if r == nil {
		return nil
	}
	return &pb.Status_Relay{
		Reservations: lists.Retype[string](r.Reservations), Clients: lists.Retype[string](r.Clients),
		Circuits: uint32(r.Circuits), Declined: r.Declined,
	}
}

func relayFromProto(m *pb.Status_Relay) *overlay.RelayStatus {
	if m == nil {
		return nil
	}
	return &overlay.RelayStatus{
		Reservations: lists.Retype[protocol.ID](m.Reservations), Clients: lists.Retype[protocol.ID](m.Clients),
		Circuits: int(m.Circuits), Declined: m.Declined,
	}
}
