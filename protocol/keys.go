package protocol

// The libp2p streams that concern the network key.
const (
	// ProofStream lets the two ends of a connection prove keys that they got after
	// its handshake. One pb.KeyProof goes each way, the dialler's first.
	ProofStream = "/healnode/key-proof/1.0.0"
	// KeysStream lets a member list or change another's keys: one pb.KeyRequest, and
	// one pb.KeyReport back. It is served only to a peer that has proved a key.
	KeysStream = "/healnode/keys/1.0.0"
)
