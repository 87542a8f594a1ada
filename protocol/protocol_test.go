package protocol

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/protocol/pb"
)

func TestFramesReadBack(t *testing.T) {
	var stream bytes.Buffer
	bodies := [][]byte{{}, []byte("will"), make([]byte, MaxFrame)}
	for _, body := range bodies {
		if err := WriteFrame(&stream, body); err != nil {
			t.Fatal(err)
		}
	}
	r := bufio.NewReader(&stream)
	for _, want := range bodies {
		if got, err := ReadFrame(r); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("read %d bytes and %v, want %d", len(got), err, len(want))
		}
	}
	if _, err := ReadFrame(r); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: %v", err)
	}
}

func TestAFrameIsReadIntoTheSpareThatFitsIt(t *testing.T) {
	r, spare := bufio.NewReader(strings.NewReader("\x02ab\x05cdefg")), []byte("old.")
	short, err := ReadFrameInto(spare, r)
	if err != nil || string(short) != "ab" || string(spare) != "abd." {
		t.Fatalf("read %q and %v, and the spare holds %q", short, err, spare)
	}
	if long, err := ReadFrameInto(spare, r); err != nil || string(long) != "cdefg" {
		t.Errorf("read %q and %v", long, err)
	}
}

func TestBadFramesAreRefused(t *testing.T) {
	if err := WriteFrame(io.Discard, make([]byte, MaxFrame+1)); !errors.Is(err, ErrFrameTooLarge) {
		t.Errorf("writing too much: %v", err)
	}
	for stream, want := range map[string]error{
		string(binary.AppendUvarint(nil, MaxFrame+1)): ErrFrameTooLarge,
		"\x05abc": io.ErrUnexpectedEOF,
		"\x80":    io.ErrUnexpectedEOF,
	} {
		if _, err := ReadFrame(bufio.NewReader(strings.NewReader(stream))); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", stream, err, want)
		}
	}
}

func TestHostsAreValues(t *testing.T) {
	host := NewHost("a", 2, []string{"/x", "/y"})
	back, err := HostFromProto(host.Proto())
	if err != nil || back != host || !slices.Equal(back.Addrs(), []string{"/x", "/y"}) {
		t.Errorf("%v came back as %v, %v", host, back, err)
	}
	if later := NewHost("a", 3, nil); host.Compare(later) >= 0 || later.Compare(NewHost("b", 1, nil)) >= 0 {
		t.Error("hosts should sort by ID, then by incarnation")
	}
}

func TestBadHostsAreRefused(t *testing.T) {
	for what, host := range map[string]*pb.Host{
		"none":              nil,
		"escape in the ID":  {Id: "a\x1b", Incarnation: 1},
		"no incarnation":    {Id: "a"},
		"huge incarnation":  {Id: "a", Incarnation: MaxCounter + 1},
		"too many":          {Id: "a", Incarnation: 1, Addrs: slices.Repeat([]string{"/x"}, MaxAddrs+1)},
		"too long":          {Id: "a", Incarnation: 1, Addrs: []string{strings.Repeat("x", MaxAddrBytes+1)}},
		"space in an entry": {Id: "a", Incarnation: 1, Addrs: []string{"/x /y"}},
	} {
		if _, err := HostFromProto(host); err == nil {
			t.Errorf("%s: accepted", what)
		}
	}
}
