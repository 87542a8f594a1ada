package detector

import (
	"slices"

	"github.com/healnode/healnode/protocol"
)

// A peer behind a relay falls silent when the relay dies, and so may all its witnesses.
// One that has never been met may be where this node has yet to find a way. So their
// silence convicts nobody, until the peer has had the time to notice the loss of its
// relays, find others and be found there. A relay that has seen it die ends that wait.

// graceDials is that time, in dial timeouts, beyond the peer's --silence.
const graceDials = 3

// spares reports whether p's verdict must wait, and then has witnesses asked again.
func (d *Detector[P]) spares(p P) bool {
	h := p.Health()
	s := h.suspicion
	if !d.env.MayBeUndialable(p, h.checking) || d.clock.Due(s.since+d.silenceOf(p)+graceDials*d.clock.Dial) {
		return false
	}
	d.env.Count("verdict-put-off")
	s.asked, s.at = false, d.clock.Now()+d.clock.Witness/2
	d.clock.WakeAt(s.at)
	return true
}

// withRelays adds to the witnesses of a peer that may be undialable a few relays, which
// may get to it where its neighbours and this node's do not.
func (d *Detector[P]) withRelays(suspect P, witnesses []protocol.Host) []protocol.Host {
	if !d.env.MayBeUndialable(suspect, false) {
		return witnesses
	}
	relays := slices.DeleteFunc(d.env.Relays(), func(h protocol.Host) bool { return h == suspect.Host() || slices.Contains(witnesses, h) })
	d.clock.Rand().Shuffle(len(relays), func(i, j int) { relays[i], relays[j] = relays[j], relays[i] })
	return append(witnesses, relays[:min(len(relays), maxWitnesses)]...)
}
