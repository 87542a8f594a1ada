package daemon

import (
	"bytes"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/protocol/pb"
)

// trafficField is the number of the Envelope's field that holds applications' data.
var trafficField = new(pb.Envelope).ProtoReflect().Descriptor().Fields().ByName("traffic").Number()

// mayHoldNames spares nearly all frames a second decoding.
func mayHoldNames(frame []byte) bool {
	field, _, _ := protowire.ConsumeTag(frame)
	return field != trafficField && bytes.Contains(frame, []byte("/dns"))
}

// addrsIn returns the addresses in a Hello or a will. A will has those that this
// node will dial if its author dies.
func addrsIn(frame []byte) []address.Addr {
	var m pb.Envelope
	if proto.Unmarshal(frame, &m) != nil {
		return nil
	}
	texts := m.GetHello().GetHost().GetAddrs()
	for _, neighbor := range m.GetWillUpdate().GetSet() {
		texts = append(texts, neighbor.GetHost().GetAddrs()...)
	}
	return address.Usable(texts)
}
