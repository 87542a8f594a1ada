package protocol

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// ErrFrameTooLarge reports a frame of more than MaxFrame bytes.
var ErrFrameTooLarge = errors.New("frame too large")

// WriteFrame writes the length of body as a varint, then body, in one Write.
func WriteFrame(w io.Writer, body []byte) error {
	if len(body) > MaxFrame {
		return tooLarge(uint64(len(body)))
	}
	frame := make([]byte, 0, binary.MaxVarintLen32+len(body))
	frame = binary.AppendUvarint(frame, uint64(len(body)))
	_, err := w.Write(append(frame, body...))
	return err
}

// ReadFrame returns the body of the next frame. The error is io.EOF only if
// the stream ended between two frames.
func ReadFrame(r *bufio.Reader) ([]byte, error) {
	size, err := binary.ReadUvarint(r)
	if err != nil {
		return nil, err
	}
	if size > MaxFrame {
		return nil, tooLarge(size)
	}
	// The buffer grows as bytes arrive, so a length alone reserves little.
	var body []byte
	for have := 0; have < int(size); have = len(body) {
		body = append(body, make([]byte, min(int(size)-have, max(have, 64<<10)))...)
		if _, err := io.ReadFull(r, body[have:]); errors.Is(err, io.EOF) {
			return nil, io.ErrUnexpectedEOF
		} else if err != nil {
			return nil, err
		}
	}
	return body, nil
}

func tooLarge(size uint64) error {
	return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrFrameTooLarge, size, MaxFrame)
}
