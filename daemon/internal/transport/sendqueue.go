package transport

import (
	"bytes"

	"github.com/healnode/healnode/protocol"
)

// What may wait to be written on one Pipe: the overlay's largest window of traffic, and
// two frames of the largest size.
const (
	maxQueuedFrames = 4 * protocol.MaxLinks
	maxQueuedBytes  = 8<<20 + 2*protocol.MaxFrame
	// batchSize is the length at which a batch of bulk takes no further frame.
	batchSize = 64 << 10
)

// A sendQueue holds the frames that wait for a Pipe's writer, in batches. The urgent
// ones are all in one, which goes first.
type sendQueue struct {
	urgent        batch
	bulk          []batch
	frames, bytes int
}

// A batch is frames that go in one Write, so that they share a packet and a system call.
type batch struct {
	// buffer is nil if there are no frames.
	buffer        *bytes.Buffer
	frames, bytes int
}

func (q *sendQueue) push(body []byte, urgent bool) error {
	if q.frames == maxQueuedFrames || q.bytes+len(body) > maxQueuedBytes {
		return ErrQueueFull
	}
	b := &q.urgent
	if !urgent {
		if len(q.bulk) == 0 || q.bulk[len(q.bulk)-1].bytes >= batchSize {
			q.bulk = append(q.bulk, batch{})
		}
		b = &q.bulk[len(q.bulk)-1]
	}
	if b.buffer == nil {
		b.buffer = takeBuffer()
	}
	b.frames, b.bytes = b.frames+1, b.bytes+len(body)
	q.frames, q.bytes = q.frames+1, q.bytes+len(body)
	return protocol.WriteFrame(b.buffer, body)
}

// pop returns the bytes to write next, or nil. They include bulk only if that is wanted.
func (q *sendQueue) pop(withBulk bool) *bytes.Buffer {
	next := q.urgent
	q.urgent = batch{}
	if withBulk && len(q.bulk) > 0 && (next.buffer == nil || q.bulk[0].bytes < batchSize) {
		first := q.bulk[0]
		if q.bulk[0], q.bulk = (batch{}), q.bulk[1:]; next.buffer != nil {
			next.buffer.Write(first.buffer.Bytes())
			returnBuffer(first.buffer)
			first.buffer = next.buffer
		}
		next = batch{first.buffer, next.frames + first.frames, next.bytes + first.bytes}
	}
	q.frames, q.bytes = q.frames-next.frames, q.bytes-next.bytes
	return next.buffer
}
