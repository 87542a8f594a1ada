// Package unknown holds a healer's message or estate of a kind that a later
// release has added. Healers ignore it, and a witness relays it unchanged.
package unknown

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/healing"
)

// Decode is for data that was parsed into parsed and has no body of a known kind.
// A new kind shows as an unknown field. Without one, the message is malformed.
func Decode(data []byte, parsed proto.Message) (healing.Message, error) {
	if len(parsed.ProtoReflect().GetUnknown()) == 0 {
		return nil, errors.New("a message has no body")
	}
	return &message{data: string(data)}, nil
}

// A message has its own copy of the bytes, since the caller reuses its buffer.
type message struct{ data string }

func (m *message) Marshal() []byte { return []byte(m.data) }

func (m *message) String() string { return fmt.Sprintf("unknown kind, %d bytes", len(m.data)) }
