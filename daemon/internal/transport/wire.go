package transport

import (
	"bufio"
	"errors"
	"io"
	"net"
	"runtime"
	"sync"
)

const (
	// openingWrites is about how many writes it takes to set up a link.
	openingWrites = 16
	// maxGathered bounds those writes together. Any new socket takes that much at
	// once, so nothing that waits for a flush waits for the peer.
	maxGathered = 4096
)

// wire is the bottom layer of a connection. The layers above open it with a dozen
// writes of a few bytes, each of which would be a packet and wake the peer, and
// read some of the answers byte by byte. It gathers the former and buffers the
// latter. Later writes go straight through, as a Pipe gathers its own.
type wire struct {
	net.Conn
	reader *bufio.Reader
	writer io.Writer
	gauge  gauge

	mu sync.Mutex
	// opening and room are the writes and the bytes that may still be gathered.
	opening, room int
	gathered      []byte
	err           error
}

func newWire(conn net.Conn) *wire {
	socket := socketOf(conn)
	return &wire{Conn: conn, reader: bufio.NewReaderSize(socket, 512), writer: socket, opening: openingWrites, room: maxGathered}
}

func (w *wire) Read(p []byte) (int, error) {
	n, err := w.reader.Read(p)
	w.gauge.noteRead(n)
	return n, err
}

func (w *wire) Write(p []byte) (int, error) {
	defer w.gauge.add(-len(p))
	if w.gather(p) {
		return len(p), nil
	}
	if err := w.endOpening(); err != nil {
		return 0, err
	}
	return w.writer.Write(p)
}

// Close first sends what Write has reported as written.
func (w *wire) Close() error {
	err := w.endOpening()
	w.setLinger(0)
	return errors.Join(err, w.Conn.Close())
}

// hangUpAtExit has the kernel end the connection with a FIN if this process dies, where
// libp2p would have it send a reset, as Close still does. A firewall that rejects sends
// only resets, so a peer can tell a crash from that without asking anyone.
func (w *wire) hangUpAtExit() { w.setLinger(-1) }

func (w *wire) setLinger(seconds int) {
	if tcp, ok := w.Conn.(interface{ SetLinger(int) error }); ok {
		_ = tcp.SetLinger(seconds)
	}
}

func (w *wire) gather(p []byte) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.opening == 0 || len(p) > w.room || w.err != nil {
		return false
	}
	if w.gathered == nil {
		go w.flushSoon()
	}
	w.opening, w.room, w.gathered = w.opening-1, w.room-len(p), append(w.gathered, p...)
	return true
}

func (w *wire) endOpening() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.opening = 0
	w.flush()
	return w.err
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
