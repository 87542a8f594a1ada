package detector

import (
	"slices"

	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

const (
	// maxWitnesses is how many neighbours of a suspect are asked about it.
	maxWitnesses = 3
	// maxSummoners bounds the nodes that wait for this one's word on a suspect. A
	// further one gets no answer.
	maxSummoners = protocol.MaxLinks
)

func (d *Detector[P]) summonWitnesses(suspect P) {
	d.env.Count("witnesses-asked")
	s := suspect.Health().suspicion
	s.asked, s.at, s.awaited = true, d.clock.Now()+d.clock.Witness, d.withRelays(suspect, d.witnessesOf(suspect))
	if len(s.awaited) == 0 && suspect.Health().refused {
		s.at = d.clock.Now()
	}
	d.clock.WakeAt(s.at)
	for _, host := range s.awaited {
		d.sendTo(host, &wire.Summons{Suspect: suspect.Host()})
	}
}

// witnessesOf picks a few of the suspect's other neighbours. If it has none, a
// neighbour of this node is asked to dial it.
func (d *Detector[P]) witnessesOf(suspect P) []protocol.Host {
	var hosts []protocol.Host
	for _, neighbor := range suspect.Neighbors() {
		if neighbor.Host != d.self && !d.env.IsDead(neighbor.Host) {
			hosts = append(hosts, neighbor.Host)
		}
	}
	if len(hosts) == 0 {
		for _, p := range d.env.Peers() {
			if p != suspect && p.Up() && !p.Health().Suspected() {
				hosts = append(hosts, p.Host())
			}
		}
	}
	d.clock.Rand().Shuffle(len(hosts), func(i, j int) { hosts[i], hosts[j] = hosts[j], hosts[i] })
	return hosts[:min(len(hosts), maxWitnesses)]
}

// Testimony takes a witness's answer.
func (d *Detector[P]) Testimony(witness protocol.Host, m *wire.Testimony) {
	p, ok := d.env.Find(m.Suspect)
	if !ok {
		return
	}
	s := p.Health().suspicion
	if s == nil || !slices.Contains(s.awaited, witness) {
		return
	}
	if m.Alive && d.canCarry(witness) {
		d.breakLink(p, witness)
		return
	} else if m.Alive {
		s.voucher = witness
	}
	s.awaited = slices.DeleteFunc(s.awaited, func(h protocol.Host) bool { return h == witness })
	if len(s.awaited) == 0 {
		s.at = d.clock.Now()
		d.convict(p)
	}
}

// excuse stops waiting for a witness that is dead or cannot be reached, where the
// suspect's port has refused. A crash of several nodes then costs no timeout.
func (d *Detector[P]) excuse(witness protocol.Host) {
	for _, p := range d.env.Peers() {
		if h := p.Health(); h.refused && h.suspicion != nil && slices.Contains(h.suspicion.awaited, witness) {
			s := h.suspicion
			// A new slice, since summonWitnesses may be reading the old.
			s.awaited = slices.DeleteFunc(slices.Clone(s.awaited), func(h protocol.Host) bool { return h == witness })
			if len(s.awaited) == 0 {
				s.at = d.clock.Now()
				d.clock.WakeNow()
			}
		}
	}
}

// breakLink notes that p is alive, though only the witness can reach it.
func (d *Detector[P]) breakLink(p P, witness protocol.Host) {
	d.env.Count("link-broken")
	h := p.Health()
	h.broken, h.via, h.heard, h.suspicion = true, witness, d.clock.Now(), nil
	h.hungUp = false
	d.env.Broke(p)
	d.answerCheck(p)
	d.testify(p, false)
	d.clock.WakeNow() // to redial
}

// Summons asks for this node's word on a suspect. It vouches only for one that
// answers a fresh ping: a recent heartbeat may have been the last.
func (d *Detector[P]) Summons(summoner P, suspect protocol.Host) {
	p, ok := d.env.PeerFor(suspect)
	if !ok || p == summoner || p.Health().broken || p.Health().Suspected() || d.isQuiet(p) {
		d.env.Send(summoner, &wire.Testimony{Suspect: suspect})
		return
	}
	if h := p.Health(); len(h.summoners) < maxSummoners && !slices.Contains(h.summoners, summoner.Host()) {
		h.summoners = append(h.summoners, summoner.Host())
	}
	d.env.Send(p, &wire.Ping{})
}

// testify answers those that have asked about p.
func (d *Detector[P]) testify(p P, alive bool) {
	h := p.Health()
	summoners := h.summoners
	h.summoners = nil
	for _, summoner := range summoners {
		d.sendTo(summoner, &wire.Testimony{Suspect: p.Host(), Alive: alive})
	}
}

// sendTo sends m to a host that need not be a peer yet, unless it is dead.
func (d *Detector[P]) sendTo(host protocol.Host, m wire.Message) {
	if p, ok := d.env.PeerFor(host); ok {
		d.env.Send(p, m)
	}
}
