package traffic

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/healnode/healnode/overlay/internal/traffic/frame"
	"github.com/healnode/healnode/overlay/internal/traffic/unicast"
)

// The most bytes in a message, and in its topic.
const (
	MaxMessage = frame.MaxMessage
	MaxTopic   = frame.MaxTopic
)

// maxWindow bounds the bytes under way on a link. It is enough for 80 MiB/s at a round trip
// of 100 ms, and a driver must be able to queue as much.
const maxWindow = 8 << 20

// MaxInternal is the most bytes in an internal message.
const MaxInternal = unicast.MaxInternal

// Why a message was not accepted, or not delivered.
var (
	ErrTooLarge  = errors.New("message too large")
	ErrBadTopic  = errors.New("bad topic")
	ErrBusy      = errors.New("the overlay is not keeping up; slow down and try again")
	ErrLeaving   = errors.New("the node is leaving")
	ErrUnknown   = unicast.ErrUnknown
	ErrDead      = unicast.ErrDead
	ErrAmbiguous = unicast.ErrAmbiguous
	ErrNoReceipt = unicast.ErrNoReceipt
)

func checkMessage(topic string, data []byte) error {
	if len(data) > MaxMessage {
		return fmt.Errorf("%w: %d bytes, and the limit is %d; send it in parts", ErrTooLarge, len(data), MaxMessage)
	}
	if len(topic) > MaxTopic || !utf8.ValidString(topic) {
		return fmt.Errorf("%w: use at most %d bytes of UTF-8", ErrBadTopic, MaxTopic)
	}
	return nil
}
