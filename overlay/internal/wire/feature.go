package wire

import (
	"slices"

	"github.com/healnode/healnode/protocol"
)

// Features returns those that a node of this release has.
func Features() []protocol.Feature {
	return []protocol.Feature{
		protocol.FeatureAddresses,
		protocol.FeatureEchoTokens,
		protocol.FeatureFragments,
		protocol.FeatureOwnPace,
		protocol.FeatureTemporaryLinks,
	}
}

// Speaks reports whether the sender of the Hello has named a feature. A peer that
// has not been met, whose Hello is nil, has named none.
func (m *Hello) Speaks(f protocol.Feature) bool { return m != nil && slices.Contains(m.Features, f) }

// An extension is a message that needs a feature.
type extension interface{ needs() protocol.Feature }

// Understands reports whether the sender of the Hello may be sent a message. A
// witness is asked to carry only what it understands, since the first release's
// witnesses garble the rest.
func (m *Hello) Understands(message Message) bool {
	if relay, ok := message.(*Relay); ok {
		message = relay.Content
	}
	e, ok := message.(extension)
	return !ok || m.Speaks(e.needs())
}
