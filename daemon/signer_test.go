package daemon

import (
	"crypto/sha256"
	"encoding/binary"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/protocol/pb"
)

// relay has a member pass on a broadcast of origin's, as the first of a process
// with the given boot. The signature is signer's, and covers the topic signed.
func (s *site) relay(origin, signer *site, boot uint64, signed, topic string) {
	id := string(origin.status().ID)
	var text []byte
	previous := make([]byte, sha256.Size)
	for _, part := range []string{"healnode broadcast 1", id, "()" + string(previous), signed} {
		text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
	}
	signature, err := signer.dir.Key.Sign(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(text, boot), 1))
	must(s.t, err)

	position := &pb.Position{Origin: &pb.Origin{Id: id, Boot: boot}, First: 1, Next: 2}
	entry := &pb.Entry{Opens: true, Closes: true, Topic: topic, Signature: signature}
	for _, frame := range []*pb.Traffic{
		{Positions: []*pb.Position{position}},
		{Runs: []*pb.Run{{Position: position, Start: 1, Previous: previous, Entries: []*pb.Entry{entry}}}},
	} {
		body, err := proto.Marshal(&pb.Envelope{Body: &pb.Envelope_Traffic{Traffic: frame}})
		must(s.t, err)
		must(s.t, s.call(s.t.Context(), func(l *loop) {
			for _, pipe := range l.pipes {
				pipe.Send(body)
			}
		}))
	}
}

func TestAMemberCannotForgeAnothersMessage(t *testing.T) {
	t.Parallel()
	a, liar, c := startLine(t)
	atC := c.mailbox(onlyMessages)
	liar.relay(a, liar, 1, "forged", "forged")
	liar.relay(a, a, 2, "true", "altered")
	liar.relay(a, a, 3, "true", "true")
	atC.wants(a, "true", nil, false)
}
