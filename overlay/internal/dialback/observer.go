package dialback

import (
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// maxProbes bounds the dials that are under way for others. A further request gets no
// answer, and its sender asks again.
const maxProbes = 64

// ObserverEnv is what an Observer sees of its node.
type ObserverEnv interface {
	Tell(protocol.ID, wire.Message)
	// Probe is answered by Observer.Probed.
	Probe(dial.Target)
}

// Observer dials back the peers that ask for it.
type Observer struct {
	env     ObserverEnv
	probing map[protocol.ID]bool
}

// NewObserver returns an Observer with nothing under way.
func NewObserver(env ObserverEnv) *Observer {
	return &Observer{env: env, probing: map[protocol.ID]bool{}}
}

// Asked dials a peer at the addresses that it advertises.
func (o *Observer) Asked(peer dial.Target) {
	if !o.probing[peer.Peer] && len(o.probing) < maxProbes {
		o.probing[peer.Peer] = true
		o.env.Probe(peer)
	}
}

// Probed takes the answer to ObserverEnv.Probe.
func (o *Observer) Probed(id protocol.ID, reached bool) {
	if o.probing[id] {
		delete(o.probing, id)
		o.env.Tell(id, &wire.DialedBack{Reached: reached})
	}
}

// Owes reports that the connection to a peer must stay, for the answer.
func (o *Observer) Owes(id protocol.ID) bool { return o.probing[id] }
