package rotation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/protoio"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// maxMessage has room for a report of netkey.MaxKeys keys with MaxExcluded IDs each.
const maxMessage = 256 << 10

var errMalformed = errors.New("its message is malformed")

// Remote carries requests between a coordinator and the Keepers of the members.
// Each has a connection of its own, so no third node ever sees a key.
type Remote struct {
	Host   *transport.Host
	Keeper *Keeper
	// DialTimeout is the unit of every wait.
	DialTimeout time.Duration
}

// Ask is Fleet.Ask.
func (r Remote) Ask(ctx context.Context, m Member, request Request) (Report, error) {
	if string(m.ID) == r.Host.ID().String() {
		return r.handle(ctx, request)
	}
	ctx, cancel := context.WithTimeout(ctx, 3*r.DialTimeout)
	defer cancel()
	conn, stream, err := r.Host.OpenStream(ctx, m.ID, address.Usable(m.Addrs), protocol.KeysStream)
	if failed, ok := errors.AsType[*transport.DialError](err); ok &&
		slices.ContainsFunc(failed.Failures, func(f transport.Failure) bool { return errors.Is(f.Err, transport.ErrNoProof) }) {
		return Report{}, ErrTooOld
	} else if err != nil {
		return Report{}, fmt.Errorf("it cannot be dialled: %w", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if !transport.Proved(conn) {
		return Report{}, ErrTooOld
	}

	var answer pb.KeyReport
	if err = protoio.Write(stream, requestToProto(request)); err == nil {
		err = protoio.Read(stream, &answer, maxMessage)
	}
	if err != nil {
		return Report{}, fmt.Errorf("it gave no answer: %w", err)
	}
	return reportFromProto(&answer)
}

// Serve answers a stream of protocol.KeysStream.
func (r Remote) Serve(s network.Stream) {
	defer s.Close()
	_ = s.SetDeadline(time.Now().Add(3 * r.DialTimeout))
	var m pb.KeyRequest
	if !transport.Proved(s.Conn()) || protoio.Read(s, &m, maxMessage) != nil {
		return
	}
	request, err := requestFromProto(&m, protocol.ID(s.Conn().RemotePeer().String()))
	if err != nil {
		return
	}
	if report, err := r.handle(context.Background(), request); err == nil {
		_ = protoio.Write(s, reportToProto(report))
	}
}

func (r Remote) handle(ctx context.Context, request Request) (Report, error) {
	ctx, cancel := context.WithTimeout(ctx, r.DialTimeout)
	defer cancel()
	return r.Keeper.Handle(ctx, request)
}

func requestToProto(r Request) *pb.KeyRequest {
	if r.Phase == Ask {
		return &pb.KeyRequest{}
	}
	return &pb.KeyRequest{
		Phase: pb.KeyRequest_Phase(r.Phase), Round: r.Ballot.Round, Key: r.Key.Bytes(),
		Excluded: lists.Retype[string](r.Excluded), InUse: lists.Retype[string](r.InUse),
	}
}

func requestFromProto(m *pb.KeyRequest, from protocol.ID) (r Request, err error) {
	r = Request{
		Phase: Phase(m.Phase), Ballot: Ballot{m.Round, from},
		Excluded: lists.Retype[protocol.ID](m.Excluded), InUse: lists.Retype[netkey.Fingerprint](m.InUse),
	}
	if r.Phase == Ask {
		return r, nil
	}
	if r.Phase < Ask || r.Phase > Drop || m.Round >= protocol.MaxCounter || !validIDs(r.Excluded) {
		return r, errMalformed
	}
	r.Key, err = netkey.FromBytes(m.Key)
	return r, err
}

func reportToProto(r Report) *pb.KeyReport {
	return &pb.KeyReport{
		Keys: lists.Map(r.Keys, func(k Reported) *pb.KeyReport_Held {
			return &pb.KeyReport_Held{Fingerprint: string(k.Key), Excluded: lists.Retype[string](k.Excluded)}
		}),
		Retired: lists.Map(r.Retired, func(k Retired) *pb.KeyReport_Retired {
			return &pb.KeyReport_Retired{Fingerprint: string(k.Key), Exposed: k.Exposed}
		}),
		Round: r.Ballot.Round, Coordinator: string(r.Ballot.Coordinator), StaleFile: r.StaleFile, Refusal: r.Refusal,
	}
}

func reportFromProto(m *pb.KeyReport) (Report, error) {
	r := Report{
		Keys: lists.Map(m.Keys, func(k *pb.KeyReport_Held) Reported {
			return Reported{netkey.Fingerprint(k.Fingerprint), lists.Retype[protocol.ID](k.Excluded)}
		}),
		Retired: lists.Map(m.Retired, func(k *pb.KeyReport_Retired) Retired { return Retired{netkey.Fingerprint(k.Fingerprint), k.Exposed} }),
		Ballot:  Ballot{m.Round, protocol.ID(m.Coordinator)}, StaleFile: m.StaleFile, Refusal: m.Refusal,
	}
	if len(r.Keys) == 0 || len(r.Keys) > netkey.MaxKeys || m.Round >= protocol.MaxCounter ||
		slices.ContainsFunc(r.Keys, func(k Reported) bool { return !validIDs(k.Excluded) }) {
		return Report{}, errMalformed
	}
	return r, nil
}

func validIDs(ids []protocol.ID) bool {
	return len(ids) <= MaxExcluded && !slices.ContainsFunc(ids, func(id protocol.ID) bool { return id.Check() != nil })
}
