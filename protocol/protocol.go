// Package protocol defines what healnode puts on the wire: stream names, size
// limits, framing, and the names by which nodes know each other. The messages
// themselves are in the .proto files of package pb.
package protocol

// The libp2p streams that a node serves. A change that an older node would
// misread takes a new version, served beside the old one.
const (
	// LinkStream carries pb.Envelope frames both ways, starting with a Hello.
	LinkStream = "/healnode/link/1.0.0"
	// StatusStream lets an observer ask one node for its own status.
	StatusStream = "/healnode/status/1.0.0"
	// FollowStream lets an observer follow one node's status and events: it writes
	// pb.Poll frames, and the node answers each with a pb.News frame.
	FollowStream = "/healnode/follow/1.0.0"
	// RollStream lets an observer read one node's member list, as pb.RollCall describes.
	RollStream = "/healnode/roll/1.0.0"
	// DialBackStream lets a node ask another to dial it, which is the only way to
	// learn whether an advertised address works. One frame goes each way, a
	// StringValue: the multiaddr, and then the cause of a failure, or nothing.
	DialBackStream = "/healnode/dial-back/1.0.0"
	// EchoStream lets a node try a path with full-sized packets. It has no frames: the
	// first 16 KiB that are written come back as they are.
	EchoStream = "/healnode/echo/1.0.0"
)

// Limits on what a node sends and accepts. A frame that breaks one closes its
// stream.
const (
	// MaxFrame is the size of the largest message in bytes. The will of a node
	// with MaxLinks links fits.
	MaxFrame = 4 << 20
	// MaxLinks is the most links of one node, and so the most entries in a will.
	MaxLinks = 4096
	// MaxAddrs is the most addresses that one host advertises.
	MaxAddrs = 8
	// MaxAddrBytes is the most bytes in all the addresses of one host.
	MaxAddrBytes = 512
	// MaxID is the most bytes in a peer ID.
	MaxID = 128
	// MaxName is the most bytes in the name of a node, network or protocol.
	MaxName = 255
	// MaxNewsEvents is the most events in one pb.News.
	MaxNewsEvents = 1024
	// MaxCounter bounds incarnations, rounds and versions. No honest node gets
	// near it, and it stays exact in JSON.
	MaxCounter = 1 << 52
)
