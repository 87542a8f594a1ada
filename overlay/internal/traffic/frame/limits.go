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
	// Overhead is what an entry or a parcel costs beyond its data.
	Overhead = 256
	// MaxLoad is the load at which a frame is full. It also bounds the signatures
	// that one frame makes its receiver check.
	MaxLoad = 32 << 10
	// MaxPositions bounds the origins that a frame tells of.
	MaxPositions = 4096
	// MaxFinds bounds the searches that a frame starts.
	MaxFinds = 1024
	// MaxPath is the most nodes on a path.
	MaxPath = 1024
)
