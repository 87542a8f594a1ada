package wire

import (
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

// Members carries records of the member list.
type Members struct{ Content *record.Message }

func (m *Members) String() string        { return m.Content.String() }
func (*Members) needs() protocol.Feature { return record.Feature }

func (m *Members) envelope() *pb.Envelope {
	return &pb.Envelope{Body: &pb.Envelope_Members{Members: m.Content.Proto()}}
}
