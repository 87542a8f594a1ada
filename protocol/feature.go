package protocol

// Feature names something that a node understands and an earlier release may not.
// A node lists its features in its Hello, and is sent nothing that needs another.
type Feature string

// Limits on the features in a Hello.
const (
	// MaxFeatures is the most that one node may list.
	MaxFeatures = 64
	// MaxFeatureName is the most bytes in the name of one.
	MaxFeatureName = 64
)

// The features that shorten a repair.
const (
	// FeatureEchoTokens lets a place of the Forgiving Graph send tokens with its echo.
	FeatureEchoTokens Feature = "echo-tokens"
	// FeatureTemporaryLinks lets the connections that a repair opens carry traffic.
	FeatureTemporaryLinks Feature = "temporary-links"
)

// FeatureFragments lets a node on a slow uplink send traffic in parts smaller than a piece.
const FeatureFragments Feature = "fragments"

// The features that let hosts differ and change.
const (
	// FeatureAddresses lets a host change its addresses without a new incarnation.
	FeatureAddresses Feature = "addresses"
	// FeatureOwnPace has each host judged by its own timings.
	FeatureOwnPace Feature = "own-pace"
	// FeatureRelays lets hosts that cannot dial each other link through a third.
	FeatureRelays Feature = "relays"
)
