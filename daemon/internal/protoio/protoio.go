// Package protoio writes and reads protobuf messages on a stream, each after its length
// as a varint. That is the form of protocol.WriteFrame, and of libp2p's own protocols.
package protoio

import (
	"encoding/binary"
	"fmt"
	"io"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/protocol"
)

// Write writes one message.
func Write(w io.Writer, m proto.Message) error {
	body, err := proto.Marshal(m)
	if err != nil {
		return err
	}
	return protocol.WriteFrame(w, body)
}

// Read reads one message of at most limit bytes. It takes no byte beyond the message, so
// the stream can go on as something else, such as a circuit. The error is io.EOF only if
// the stream ended between two messages.
func Read(r io.Reader, m proto.Message, limit int) error {
	size, err := binary.ReadUvarint(byteReader{r})
	if err != nil {
		return err
	}
	if size > uint64(limit) {
		return fmt.Errorf("%w: %d bytes, and the limit is %d", protocol.ErrFrameTooLarge, size, limit)
	}
	// The buffer grows as bytes arrive, so a length alone reserves little.
	body, err := io.ReadAll(io.LimitReader(r, int64(size)))
	if err != nil {
		return err
	}
	if len(body) < int(size) {
		return io.ErrUnexpectedEOF
	}
	return proto.Unmarshal(body, m)
}

// byteReader is an io.ByteReader that does not read ahead.
type byteReader struct{ io.Reader }

func (r byteReader) ReadByte() (byte, error) {
	var b [1]byte
	_, err := io.ReadFull(r.Reader, b[:])
	return b[0], err
}
