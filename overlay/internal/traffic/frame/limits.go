package frame

// The most bytes in a message, and in its topic.
const (
	MaxMessage = 1 << 20
	MaxTopic   = 255
)

const (
	// PieceSize is the most data in an entry or a parcel. A longer message is cut
	// up, so that it never occupies a link for long.
	PieceSize = 32 << 10
	// Overhead is what an entry costs in a log beyond its data.
	Overhead = 256
	// MaxPieces bounds the entries and parcels in a frame, and so the signatures that it
	// makes its receiver check.
	MaxPieces = 256
	// MaxPositions bounds the origins that a frame tells of.
	MaxPositions = 4096
	// MaxFinds bounds the searches that a frame starts.
	MaxFinds = 1024
	// MaxPath is the most nodes on a path.
	MaxPath = 1024
)
