package transport

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestAWireDeliversWritesOfAnySizeInOrderBeforeItCloses(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		near, far := net.Pipe()
		defer far.Close()
		var sent []byte
		sizes := rapid.SliceOfN(rapid.IntRange(1, 2*maxGathered), 1, 2*openingWrites).Draw(t, "sizes")
		for i, size := range sizes {
			sent = append(sent, bytes.Repeat([]byte{byte(i)}, size)...)
		}
		go func(w *wire, rest []byte) {
			for _, size := range sizes {
				_, _ = w.Write(rest[:size])
				rest = rest[size:]
			}
			_ = w.Close()
		}(newWire(near), sent)

		if got, err := io.ReadAll(newWire(far)); err != nil || !bytes.Equal(got, sent) {
			t.Fatalf("%d bytes came for %d, or other ones, with error %v", len(got), len(sent), err)
		}
	})
}

func TestClosingAWireEndsAWriteThatThePeerHoldsUp(t *testing.T) {
	near, far := net.Pipe()
	defer far.Close()
	w, result := newWire(near), make(chan error)
	go func() {
		_, err := w.Write(make([]byte, 2*maxGathered))
		result <- err
	}()
	_, err := far.Read(make([]byte, 1))
	must(t, errors.Join(err, w.Close()))
	if err := <-result; !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("the write gave %v", err)
	}
}

func TestAWireReportsDeadlinesAndTheEnd(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	connect := func() (*wire, *net.TCPConn) {
		near, err := net.Dial("tcp", listener.Addr().String())
		must(t, err)
		far, err := listener.Accept()
		must(t, err)
		t.Cleanup(func() { _, _ = near.Close(), far.Close() })
		return newWire(near), far.(*net.TCPConn)
	}
	expectRead := func(w *wire, want error) {
		t.Helper()
		if _, err := w.Read(make([]byte, 1)); !errors.Is(err, want) {
			t.Errorf("a read gave %v, want %v", err, want)
		}
	}

	w, _ := connect()
	must(t, w.SetDeadline(time.Now().Add(10*time.Millisecond)))
	expectRead(w, os.ErrDeadlineExceeded)

	w, _ = connect()
	must(t, w.SetDeadline(time.Now().Add(10*time.Millisecond)))
	for chunk := make([]byte, 1<<20); err == nil; {
		_, err = w.Write(chunk)
	}
	if !os.IsTimeout(err) {
		t.Errorf("writing to a peer that does not read gave %v", err)
	}

	w, far := connect()
	must(t, far.Close())
	expectRead(w, io.EOF)

	w, far = connect()
	must(t, errors.Join(far.SetLinger(0), far.Close()))
	expectRead(w, errReset)
}
