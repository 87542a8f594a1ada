package transport

import (
	"bufio"
	"io"
	"net"
	"runtime"
	"sync"
)

const (
	// openingWrites is about how many writes it takes to set up a link.
	openingWrites = 16
	maxGathered   = 4096
)

// wire is the bottom layer of a connection. The layers above open it with a dozen
// writes of a few bytes, each of which would be a packet and wake the peer, and
// read some of the answers byte by byte. It gathers the former and buffers the
// latter. Later writes go straight through, as a Pipe gathers its own.
type wire struct {
	net.Conn
	reader *bufio.Reader
	writer io.Writer

	mu       sync.Mutex
	opening  int
	gathered []byte
	err      error
}

func newWire(conn net.Conn) *wire {
	socket := socketOf(conn)
	return &wire{Conn: conn, reader: bufio.NewReaderSize(socket, 512), writer: socket, opening: openingWrites}
}

func (w *wire) Read(p []byte) (int, error) { return w.reader.Read(p) }

func (w *wire) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.opening > 0 && w.err == nil && len(w.gathered)+len(p) <= maxGathered {
		if w.opening--; w.gathered == nil {
			go w.flushSoon()
		}
		w.gathered = append(w.gathered, p...)
		return len(p), nil
	}
	if w.flush(); w.err != nil {
		return 0, w.err
	}
	return w.writer.Write(p)
}

// flushSoon waits for no timer, only for the goroutines that can run now.
func (w *wire) flushSoon() {
	runtime.Gosched()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.flush()
}

func (w *wire) flush() {
	if w.gathered != nil {
		_, w.err = w.writer.Write(w.gathered)
		w.gathered = nil
	}
}
