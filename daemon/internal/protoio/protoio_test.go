package protoio

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/healnode/healnode/protocol"
)

func TestReadTakesOneMessageAndNoMore(t *testing.T) {
	for _, text := range []string{"", "a", strings.Repeat("long", 1000)} {
		var stream bytes.Buffer
		if err := Write(&stream, wrapperspb.String(text)); err != nil {
			t.Fatal(err)
		}
		stream.WriteString("rest")
		var got wrapperspb.StringValue
		if err := Read(&stream, &got, protocol.MaxFrame); err != nil || got.GetValue() != text || stream.String() != "rest" {
			t.Errorf("read %.20q, %v and left %.20q; want %.20q", got.GetValue(), err, &stream, text)
		}
	}
}

func TestReadTellsTheEndFromDamage(t *testing.T) {
	for stream, want := range map[string]error{
		"\x03\n\x01a":  nil,
		"":             io.EOF,
		"\x80":         io.ErrUnexpectedEOF,
		"\x03":         io.ErrUnexpectedEOF,
		"\x03\n\x01":   io.ErrUnexpectedEOF,
		"\x04\n\x02ab": protocol.ErrFrameTooLarge,
	} {
		if err := Read(strings.NewReader(stream), new(wrapperspb.StringValue), 3); !errors.Is(err, want) {
			t.Errorf("%q gives %v, want %v", stream, err, want)
		}
	}
}
