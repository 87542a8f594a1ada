package overlay

import "github.com/healnode/healnode/protocol"

// Every table and queue of a node, and what happens when it is full.
const (
	// maxPeers bounds the hosts that a node is linked to or talking with, and
	// separately its connections and dials. A further one is refused.
	maxPeers = 2 * protocol.MaxLinks
	// maxQueue bounds the messages that wait for a dial. A further one is lost,
	// like any other that the network loses.
	maxQueue = 1024
	// maxVerdicts bounds the dead that a node remembers. One that is forgotten
	// costs a failed dial if its name comes up again.
	maxVerdicts = 256
	// maxWitnesses is how many neighbours of a suspect are asked about it.
	maxWitnesses = 3
	// maxSummoners bounds the nodes that wait for this one's word on a suspect.
	maxSummoners = protocol.MaxLinks
	// maxLostEdges bounds the dead base edges that are redialled for long. Past it
	// the oldest is forgotten, unless it is so young that this may be a partition.
	// protocol.MaxLinks bounds them all. As many again are remembered by ID alone.
	maxLostEdges = 128
	// maxExpired bounds the leaders whose last counter a node remembers.
	maxExpired = 64
	// maxFound bounds the hosts that one search or sample leads a node to ask, and
	// the other leaders that it keeps track of.
	maxFound = 256
	// maxAsking is how many of those hosts are asked at once.
	maxAsking = 8
)
