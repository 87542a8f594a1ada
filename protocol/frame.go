package protocol

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// ErrFrameTooLarge reports a frame of more than MaxFrame bytes.
var ErrFrameTooLarge = errors.New("frame too large")

// WriteFrame writes the length of body as a varint, then body, in one Write.
func WriteFrame(w io.Writer, body []byte) error {
	if len(body) > MaxFrame {
		return tooLarge(uint64(len(body)))
	}
	frame := room(w, binary.MaxVarintLen32+len(body))
	frame = binary.AppendUvarint(frame, uint64(len(body)))
	_, err := w.Write(append(frame, body...))
	return err
}

// room returns an empty slice for size bytes: if w is a buffer, the place where it
// would put them anyway.
func room(w io.Writer, size int) []byte {
	if buffer, ok := w.(*bytes.Buffer); ok {
		buffer.Grow(size)
		return buffer.AvailableBuffer()
	}
	return make([]byte, 0, size)
}

// ReadFrame returns the body of the next frame. The error is io.EOF only if
// the stream ended between two frames.
func ReadFrame(r *bufio.Reader) ([]byte, error) { return ReadFrameInto(nil, r) }

// ReadFrameInto is ReadFrame, and overwrites spare if that has room for the body.
func ReadFrameInto(spare []byte, r *bufio.Reader) ([]byte, error) {
	size, err := binary.ReadUvarint(r)
	if err != nil {
		return nil, err
	}
	if size > MaxFrame {
		return nil, tooLarge(size)
	}
	// The buffer grows as bytes arrive, so a length alone reserves little.
	body := spare[:0]
	for have := 0; have < int(size); have = len(body) {
		more := min(int(size)-have, max(have, 64<<10))
		body = slices.Grow(body, more)[:have+more]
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
