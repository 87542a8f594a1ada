package overlay

import (
	"slices"
	"time"

	"github.com/healnode/healnode/protocol"
)

// detector is what a node knows of a peer's health.
type detector struct {
	// heard is when the peer last spoke: directly, or if the link is broken,
	// through the witness.
	heard time.Duration
	// pinged is when a connection that is no link was last tested.
	pinged    time.Duration
	suspicion *suspicion
	// broken says that the peer is alive but cannot be reached, and via is the
	// witness that carries messages to it.
	broken bool
	via    protocol.Host
	// checking says that the healer waits to hear whether the peer is alive, and
	// summoners are other nodes that do.
	checking  bool
	summoners []protocol.Host
}

// A suspicion ends in a verdict, unless the peer or a witness speaks up.
type suspicion struct {
	cause string
	// at is when to ask the witnesses or, once asked, to stop waiting for them.
	at    time.Duration
	asked bool
	// awaited are the witnesses that have not answered.
	awaited []protocol.Host
}

// relayed reports that messages to the peer go through a witness.
func (p *peer) relayed() bool { return !p.via.IsZero() && (p.broken || !p.linked) }

// heardFrom notes a message straight from p, which ends all doubt.
func (n *Node) heardFrom(p *peer) {
	if len(p.conns) == 0 {
		return // it is the last of a connection that is closing
	}
	p.heard, p.suspicion, p.via = n.now, nil, protocol.Host{}
	if p.broken || p.linked && p.shown == "" {
		p.broken = false
		n.announce(p, p.state())
	}
}

func (n *Node) suspect(p *peer, cause string, delay time.Duration) {
	if p.suspicion == nil {
		p.suspicion = &suspicion{cause: cause, at: n.now + delay}
		n.wakeAt(p.suspicion.at)
	}
}

func (n *Node) tickDetector(p *peer) {
	if n.due(p.heard + n.cfg.Timing.Silence) {
		n.suspect(p, CauseSilence, 0)
	}
	s := p.suspicion
	switch {
	case s == nil || !n.due(s.at):
	case s.asked:
		n.convict(p)
	default:
		n.count("witnesses-asked")
		s.asked, s.at, s.awaited = true, n.now+n.cfg.Timing.Witness, n.witnessesOf(p)
		n.wakeAt(s.at)
		for _, host := range s.awaited {
			n.sendTo(host, &summons{suspect: p.host})
		}
	}
}

// witnessesOf picks a few of the suspect's other neighbours. If it has none, a
// neighbour of this node is asked to dial it.
func (n *Node) witnessesOf(suspect *peer) []protocol.Host {
	var hosts []protocol.Host
	for _, neighbor := range suspect.will.Neighbors {
		if neighbor.Host != n.self && !n.isDead(neighbor.Host) {
			hosts = append(hosts, neighbor.Host)
		}
	}
	if len(hosts) == 0 {
		for _, p := range n.peers.Values() {
			if p != suspect && p.shown == Up && p.suspicion == nil {
				hosts = append(hosts, p.host)
			}
		}
	}
	n.rand.Shuffle(len(hosts), func(i, j int) { hosts[i], hosts[j] = hosts[j], hosts[i] })
	return hosts[:min(len(hosts), maxWitnesses)]
}

func (n *Node) onTestimony(witness *peer, m *testimony) {
	p, ok := n.peers.Get(m.suspect.ID())
	if !ok || p.host != m.suspect || p.suspicion == nil || !slices.Contains(p.suspicion.awaited, witness.host) {
		return
	}
	if m.alive {
		n.breakLink(p, witness.host)
		return
	}
	s := p.suspicion
	s.awaited = slices.DeleteFunc(s.awaited, func(h protocol.Host) bool { return h == witness.host })
	if len(s.awaited) == 0 {
		s.at = n.now
		n.convict(p)
	}
}

// convict ends a suspicion that nobody has spoken against.
func (n *Node) convict(p *peer) {
	if n.shaky == 0 {
		n.bury(p, p.suspicion.cause)
	}
}

// breakLink notes that p is alive, though only the witness can reach it.
func (n *Node) breakLink(p *peer, witness protocol.Host) {
	n.count("link-broken")
	p.broken, p.via, p.heard, p.suspicion = true, witness, n.now, nil
	for len(p.conns) > 0 {
		n.close(p.conns[0], true)
	}
	n.resendWill(p)
	n.relink(p)
	n.flushQueue(p)
	n.answerCheck(p)
	n.testify(p, false)
	n.wakeAt(n.now) // to redial
}

// check has the healer told whether host is alive.
func (n *Node) check(host protocol.Host) {
	p, ok := n.peers.Get(host.ID())
	switch {
	case n.isDead(host):
		n.sendObituary(host)
	case !ok || p.host != host || !p.linked:
		n.healer.Alive(host)
	default:
		// Even if a check is under way, since its ping may have been lost.
		p.checking = true
		n.send(p, &ping{})
		// Another node has given its verdict. If this one has missed heartbeats
		// too, it need not wait out the rest of the silence before it asks around.
		if n.isQuiet(p) {
			n.suspect(p, CauseSilence, 0)
		}
	}
}

// isQuiet reports that p has missed so many heartbeats that this node would not
// vouch for it.
func (n *Node) isQuiet(p *peer) bool {
	return p.linked && n.now-p.heard > n.cfg.Timing.Silence*2/3
}

func (n *Node) answerCheck(p *peer) {
	if p.checking {
		p.checking = false
		n.healer.Alive(p.host)
	}
}

func (n *Node) onPong(p *peer, direct bool) {
	n.answerCheck(p)
	n.testify(p, direct)
	if p.rival != nil {
		n.refuseRival(p)
	}
}
