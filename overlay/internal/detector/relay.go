package detector

import (
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// Relayed reports that messages to the peer go through a witness, for as long as
// there is no connection.
func (h *Health) Relayed(linked bool) bool { return !h.via.IsZero() && (h.broken || !linked) }

// Detour sends m to p through its witness, if it has one.
func (d *Detector[P]) Detour(p P, m wire.Message) bool {
	h := p.Health()
	if !h.Relayed(p.Linked()) {
		return false
	}
	d.relayThrough(h.via, p.Host(), m)
	return true
}

// canCarry reports that messages to a witness need no second one.
func (d *Detector[P]) canCarry(witness protocol.Host) bool {
	w, ok := d.env.Find(witness)
	return !ok || !w.Health().Relayed(w.Linked())
}

// relayThrough drops a message that would need a second witness.
func (d *Detector[P]) relayThrough(witness, to protocol.Host, m wire.Message) {
	if _, nested := m.(*wire.Relay); nested {
		return
	}
	if w, ok := d.env.PeerFor(witness); ok && d.canCarry(witness) {
		d.env.Send(w, &wire.Relay{From: d.self, To: to, Content: m, Boot: d.boot})
	}
}

// Relay takes a message that this node is to carry, or that was carried to it.
func (d *Detector[P]) Relay(sender protocol.Host, m *wire.Relay) {
	switch {
	case m.From == sender && m.To.ID() != d.self.ID():
		d.env.Count("relayed")
		d.sendTo(m.To, m)
	case m.To != d.self:
	case !d.env.IsDead(m.From):
		if p, ok := d.env.PeerFor(m.From); ok {
			d.receiveRelayed(p, sender, m)
		}
	default:
		if o, ok := m.Content.(*wire.Obituary); ok {
			d.env.ReceiveObituary(m.From, o)
		} else {
			d.relayThrough(sender, m.From, d.env.ObituaryOf(m.From))
		}
	}
}

func (d *Detector[P]) receiveRelayed(p P, witness protocol.Host, m *wire.Relay) {
	if hello := p.Hello(); hello != nil && hello.Boot != m.Boot {
		// A restart that could not save its incarnation. Its numbers start over,
		// and its will would read as the removal of every base edge.
		if !p.Connected() {
			d.env.Dead(p, Restart)
			d.relayThrough(witness, m.From, d.env.ObituaryOf(m.From))
		}
		return
	}
	h := p.Health()
	if !p.Connected() {
		h.via = witness
	}
	if h.broken {
		h.heard, h.suspicion = d.clock.Now(), nil
	}
	d.env.ReceiveRelayed(p, m.Content)
}
