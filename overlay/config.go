package overlay

import (
	"slices"
	"time"

	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// Config is what a node is told at its start. The driver has checked it.
type Config struct {
	ID   protocol.ID
	Name string
	// Addrs are the multiaddrs to advertise, without /p2p.
	Addrs []string
	// Network and Protocol.Name must be the same at both ends of a link.
	Network  string
	Protocol healing.Protocol
	// Peers are base edges, each dialled for ever.
	Peers []Target
	// Join are ways into the overlay, for a node that picks Degree base edges.
	// With Degree 0 it picks none, and only makes itself known there.
	Join   []Target
	Degree int
	// MaxTrees caps the node's places. Fewer mean a lower degree, and larger
	// trees with longer paths.
	MaxTrees int
	// ForgetAfter is how long a dead base edge is redialled and a dead member
	// listed, and how long a bridge stands before it becomes a base edge.
	ForgetAfter time.Duration
	Timing      Timing
	// LogBytes and LogTime bound the log of broadcasts. A longer log costs memory
	// under traffic, and lets a node sit out a longer outage with no gap.
	// LogBytes must be at least four times MaxMessage.
	LogBytes int
	LogTime  time.Duration
	Signer   Signer
	// Members keeps a member list, which queries need too. It costs memory for every
	// member, and every node a few records at each death. Tags are this node's, and must
	// have passed CheckTags.
	Members bool
	Tags    map[string]string
	// Relays has the node find out whether it can be dialled, and use relays where a dial
	// does not get through. The driver must then carry out Probe, Reserve, Unreserve,
	// DialVia and Punch. With DeclineRelay the node relays for nobody else.
	Relays, DeclineRelay bool
	// Without are features that the node is not to name in its Hello, nor use. With
	// them a simulator can stand in for an earlier release.
	Without []protocol.Feature
	// Seed feeds all jitter. It also tells two processes with one identity
	// apart, so a daemon draws it at random.
	Seed uint64
}

// features returns what the node names in its Hello.
func (c *Config) features() []protocol.Feature {
	all := wire.Features()
	if c.Members {
		all = append(all, record.Feature)
	}
	if c.Relays {
		all = append(all, protocol.FeatureRelays)
	}
	return slices.DeleteFunc(all, func(f protocol.Feature) bool { return slices.Contains(c.Without, f) })
}

// Timing trades how soon a death is noticed against how long a pause may last.
type Timing struct {
	// Heartbeat is the time between heartbeats on a link, and so sets the idle
	// traffic.
	Heartbeat time.Duration
	// Silence is how long a node may be quiet before witnesses are asked. A pause
	// shorter than Silence less Heartbeat goes unnoticed. It must be at least
	// three heartbeats. It is for this node's own pauses: peers judge it by this,
	// and it judges each of them by theirs.
	Silence time.Duration
	// Witness is how long witnesses have to answer. It should cover two dials.
	Witness time.Duration
	// Dial is how long a dial may take, and then again the exchange of Hellos.
	Dial time.Duration
	// Redial is the longest wait between dials to an absent or newly dead peer,
	// and so bounds how soon the end of a partition is noticed. For a peer that
	// stays dead the wait grows, to a thirtieth of that time or 30 Redials.
	Redial time.Duration
}

// LAN returns timings for round trips of a few milliseconds.
func LAN() Timing {
	return Timing{
		Heartbeat: 650 * time.Millisecond,
		Silence:   2 * time.Second,
		Witness:   500 * time.Millisecond,
		Dial:      2 * time.Second,
		Redial:    2 * time.Second,
	}
}

// WAN returns timings for round trips of hundreds of milliseconds, with loss.
func WAN() Timing {
	return Timing{
		Heartbeat: 2 * time.Second,
		Silence:   10 * time.Second,
		Witness:   5 * time.Second,
		Dial:      10 * time.Second,
		Redial:    15 * time.Second,
	}
}
