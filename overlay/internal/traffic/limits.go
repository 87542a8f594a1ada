package traffic

import "errors"

// The most bytes in a message, and in its topic.
const (
	MaxMessage = 1 << 20
	MaxTopic   = 255
)

const (
	// pieceSize is the most bytes in an entry or a parcel. Any frame is a sign of
	// life, so a long message on a slow link is never mistaken for silence.
	pieceSize = 32 << 10
	// overhead is what an entry or a parcel costs beyond its data.
	overhead = 256
	// window bounds the load under way on a link, and so what a heartbeat or a
	// repair message can find queued ahead of it.
	window = 256 << 10
	// maxLoad is the load at which a frame is full. It also bounds the signatures
	// that one frame makes its receiver check.
	maxLoad = 32 << 10
	// minLoad is what the lightest frame counts for. It bounds the frames under
	// way, so that under pressure entries wait and travel in batches.
	minLoad = window / 16

	// maxQuiet is how many streams with nothing in the log a node keeps, and how
	// many endings. It forgets the others whenever its table has grown by a sixteenth.
	maxQuiet = 4096
	// maxRecalled bounds those that one greeting frame tells of.
	maxRecalled = 128
	// maxPositions bounds the origins that any frame tells of.
	maxPositions = 4096
	// maxParcels bounds those that wait for one link. A further one is dropped,
	// and its origin sends it again.
	maxParcels = 64
	// maxPath is the most nodes on a path.
	maxPath = 1024
	// maxFinds bounds the searches that a node is part of.
	maxFinds = 1024
	// maxMatches is how many nodes of one name a search reports.
	maxMatches = 3
	// maxErrands bounds a node's own sends and traces under way, and maxRoutes
	// the paths that it remembers.
	maxErrands = 64
	maxRoutes  = 256
	// maxPartials bounds the long messages that are being sent to a node, and
	// maxReceipts the messages that it remembers having delivered.
	maxPartials = 32
	maxReceipts = 1 << 14
)

// Why a message was not accepted, or not delivered.
var (
	ErrTooLarge  = errors.New("message too large")
	ErrBadTopic  = errors.New("bad topic")
	ErrBusy      = errors.New("the overlay is not keeping up; slow down and try again")
	ErrLeaving   = errors.New("the node is leaving")
	ErrUnknown   = errors.New("unknown node")
	ErrDead      = errors.New("dead node")
	ErrAmbiguous = errors.New("ambiguous name")
	ErrNoReceipt = errors.New("no acknowledgement")
)
