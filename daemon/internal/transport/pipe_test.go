package transport

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/protocol"
)

// pipePair returns both ends of a link stream, neither of them running yet.
func pipePair(t *testing.T, opts Options, linger time.Duration) (dialed, accepted *Pipe, acceptor *Host, addr string) {
	t.Helper()
	dialer, _ := newHost(t, Options{})
	acceptor, addr = newHost(t, opts)
	pipes := make(chan *Pipe)
	acceptor.SetStreamHandler(protocol.LinkStream, func(s network.Stream) { pipes <- AcceptedPipe(s, linger) })
	conn, err := dialer.Dial(t.Context(), acceptor.ID(), at(addr))
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	stream, err := conn.Open(t.Context(), protocol.LinkStream)
	must(t, err)
	_, err = stream.Write(nil)
	must(t, err)
	return DialedPipe(stream, conn, linger), <-pipes, acceptor, addr
}

type outcome struct {
	frames int
	cause  error
}

func run(p *Pipe) <-chan outcome {
	done := make(chan outcome, 1)
	go func() {
		var o outcome
		p.Run(func([]byte) error { o.frames++; return nil }, func(cause error) { o.cause = cause })
		done <- o
	}()
	return done
}

func wantConns(t *testing.T, h *Host, want int) {
	t.Helper()
	loopback.Eventually(t, func() error {
		if got := len(h.Network().Conns()); got != want {
			return fmt.Errorf("%d connections, want %d", got, want)
		}
		return nil
	})
}

func fromEitherEnd(t *testing.T, linger time.Duration, test func(t *testing.T, near, far *Pipe, acceptor *Host)) {
	t.Run("dialler", func(t *testing.T) {
		dialed, accepted, acceptor, _ := pipePair(t, Options{}, linger)
		test(t, dialed, accepted, acceptor)
	})
	t.Run("acceptor", func(t *testing.T) {
		dialed, accepted, acceptor, _ := pipePair(t, Options{}, linger)
		test(t, accepted, dialed, acceptor)
	})
}

func TestCloseDeliversWhatIsQueued(t *testing.T) {
	fromEitherEnd(t, time.Hour, func(t *testing.T, near, far *Pipe, acceptor *Host) {
		const frames = 1000 // many times the stream's window
		for range frames {
			near.Send(make([]byte, 4<<10))
		}
		near.Close()
		sent := run(near)
		if got := <-run(far); got.frames != frames || !errors.Is(got.cause, io.EOF) {
			t.Errorf("the peer got %d of %d frames, and then %v", got.frames, frames, got.cause)
		}
		<-sent
		wantConns(t, acceptor, 0)
	})
}

func TestCloseGivesUpOnAPeerThatDoesNotRead(t *testing.T) {
	fromEitherEnd(t, 10*time.Millisecond, func(t *testing.T, near, _ *Pipe, acceptor *Host) {
		near.Send(make([]byte, 1<<20))
		near.Close()
		<-run(near)
		wantConns(t, acceptor, 0)
	})
}

func TestAbortTakesTheConnectionWithIt(t *testing.T) {
	fromEitherEnd(t, time.Hour, func(t *testing.T, near, _ *Pipe, acceptor *Host) {
		done := run(near)
		near.Abort()
		<-done
		wantConns(t, acceptor, 0)
	})
}

func TestFullQueueEndsThePipe(t *testing.T) {
	for name, test := range map[string]struct{ frames, size int }{
		"frames": {maxQueuedFrames + 1, 1},
		"bytes":  {maxQueuedBytes>>20 + 1, 1 << 20},
	} {
		t.Run(name, func(t *testing.T) {
			_, accepted, _, _ := pipePair(t, Options{}, time.Hour)
			for range test.frames {
				accepted.Send(make([]byte, test.size))
			}
			if got := <-run(accepted); !errors.Is(got.cause, ErrQueueFull) {
				t.Errorf("the pipe ended with %v", got.cause)
			}
		})
	}
}

func TestUrgentFramesOvertakeWhatTheSocketHasNotTaken(t *testing.T) {
	fromEitherEnd(t, time.Hour, func(t *testing.T, near, far *Pipe, _ *Host) {
		const frames = 64
		for range frames {
			near.Send(make([]byte, batchSize))
		}
		sent, got, ahead := run(near), 0, -1
		far.Run(func(body []byte) error {
			switch {
			case len(body) == 1:
				ahead = got
			case got == 0:
				near.SendUrgent([]byte{0})
				near.Close()
				fallthrough
			default:
				got++
			}
			return nil
		}, func(error) {})
		if <-sent; got != frames || ahead < 0 || ahead > frames/2 {
			t.Errorf("%d of %d frames came, %d of them before the urgent one", got, frames, ahead)
		}
	})
}

func TestBulkWaitsForTheSocketAndUrgentFramesDoNot(t *testing.T) {
	near, far, _, _ := pipePair(t, Options{}, time.Hour)
	near.gauge.add(2 * maxUnwritten) // as if the socket were that far behind
	near.Send([]byte("bulk"))
	near.SendUrgent([]byte("first"))
	sent := run(near)
	var got []string
	far.Run(func(body []byte) error {
		if got = append(got, string(body)); len(got) == 1 {
			near.SendUrgent([]byte("second"))
		} else if len(got) == 2 {
			near.gauge.add(-2 * maxUnwritten)
			near.Close()
		}
		return nil
	}, func(error) {})
	if <-sent; fmt.Sprint(got) != "[first second bulk]" {
		t.Errorf("got %q", got)
	}
}

func TestPartOfAFrameIsReportedAsArriving(t *testing.T) {
	near, far, _, _ := pipePair(t, Options{}, time.Hour)
	far.OnArriving(time.Hour, far.Abort)
	var frame bytes.Buffer
	must(t, protocol.WriteFrame(&frame, make([]byte, 8<<10)))
	done := run(far)
	_, err := near.stream.Write(frame.Bytes()[:4<<10])
	must(t, err)
	if got := <-done; got.frames > 0 || !errors.Is(got.cause, errAborted) {
		t.Errorf("%d frames, and then %v", got.frames, got.cause)
	}
}

func TestReaperClosesOnlyConnectionsWithoutALink(t *testing.T) {
	_, accepted, acceptor, addr := pipePair(t, Options{Grace: time.Second}, time.Hour)
	idler, _ := newHost(t, Options{})
	idle, err := idler.Dial(t.Context(), acceptor.ID(), at(addr))
	must(t, err)
	defer idle.Close()

	_, _ = idle.AcceptStream() // returns when the connection is closed
	if accepted.conn.(network.Conn).IsClosed() {
		t.Error("the link, which is older, was closed too")
	}
}
