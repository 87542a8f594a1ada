package protocol

import "time"

// RendezvousLife is how long the DHT keeps a node's announcement at the rendezvous.
// Other nodes hold the record, so no setting of its author can lengthen it.
const RendezvousLife = 3 * time.Minute
