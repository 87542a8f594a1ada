package overlay

import (
	"github.com/healnode/healnode/healing"
	"github.com/healnode/healnode/overlay/internal/backbone"
	"github.com/healnode/healnode/overlay/internal/detector"
	"github.com/healnode/healnode/overlay/internal/dial"
	"github.com/healnode/healnode/overlay/internal/edges"
	"github.com/healnode/healnode/overlay/internal/inquiry"
	"github.com/healnode/healnode/overlay/internal/join"
	"github.com/healnode/healnode/overlay/internal/label"
	"github.com/healnode/healnode/overlay/internal/link"
	"github.com/healnode/healnode/overlay/internal/obituary"
	"github.com/healnode/healnode/overlay/internal/partition"
	"github.com/healnode/healnode/overlay/internal/repair"
	"github.com/healnode/healnode/overlay/internal/roster"
	"github.com/healnode/healnode/overlay/internal/session"
	"github.com/healnode/healnode/overlay/internal/templink"
	"github.com/healnode/healnode/overlay/internal/will"
	"github.com/healnode/healnode/overlay/internal/wire"
	"github.com/healnode/healnode/protocol"
)

// incarnation is the parts that a node makes anew when it returns.
type incarnation struct {
	self  protocol.Host
	hello *wire.Hello

	roster     *roster.Roster[*peer]
	sessions   *session.Manager[*peer]
	links      *link.Table[*peer]
	tempLinks  *templink.Table[*peer]
	detector   *detector.Detector[*peer]
	obituaries *obituary.Notifier
	wills      *will.Keeper[*peer]
	edges      *edges.Set[*peer]
	backbone   *backbone.Keeper
	joiner     *join.Joiner
	repair     *repair.Runner
	healer     healing.Healer
	election   *label.Election
	partition  *partition.Mender
	inquiries  *inquiry.Inquirer
	relaying   *relaying

	// successor is the incarnation to take once the current input is handled.
	successor *successor
}

// A successor is the incarnation that a running node is about to become.
type successor struct {
	// after is the incarnation that it must exceed.
	after uint64
	cause string
}

// begin starts the incarnation after saved, with these --peer addresses.
func (n *Node) begin(saved State, declared []dial.Target) {
	cfg, c := &n.cfg, n.clock
	self := protocol.NewHost(cfg.ID, min(saved.Incarnation+1, protocol.MaxCounter), cfg.Addrs)
	hello := &wire.Hello{
		Host: self, Name: cfg.Name, Network: cfg.Network, Protocol: cfg.Protocol.Name, Boot: cfg.Seed, Features: cfg.features(),
	}
	if hello.Speaks(protocol.FeatureOwnPace) {
		hello.Silence = cfg.Timing.Silence
	}
	entries, degree := dialTargets(cfg.Join), cfg.Degree
	if len(saved.Edges) > 0 {
		degree = 0
	}

	peers := roster.New[*peer](self)
	e, lastRelaying := &env{n, &n.out, peers}, n.relaying
	n.incarnation = incarnation{
		self:       self,
		hello:      hello,
		roster:     peers,
		sessions:   session.New(hello, c, redirector{&n.out, n}, sessionEnv{e}),
		links:      link.New(linkEnv{e}),
		tempLinks:  templink.New(tempLinkEnv{e}),
		detector:   detector.New(self, cfg.Seed, c, detectorEnv{e}),
		obituaries: obituary.New(self, e),
		wills:      will.New(c, willEnv{e}),
		backbone:   backbone.New(c, backboneEnv{e}),
		joiner:     join.New(join.Config{Self: cfg.ID, Entries: entries, Degree: degree, UsualDegree: cfg.Degree}, c, joinEnv{e}),
		election:   label.New(self, c, labelEnv{e}),
		partition:  partition.New(partition.Config{Self: self, Entries: entries, ForgetAfter: cfg.ForgetAfter}, c, partitionEnv{e}),
		inquiries:  inquiry.New(c, inquiryEnv{e}),
	}
	n.relaying = newRelaying(e, lastRelaying)
	// These two run the healer's code, which may use the parts above.
	n.repair = repair.New(self, cfg.Protocol, cfg.MaxTrees, c, repairEnv{e})
	n.healer = n.repair.Healer()
	n.edges = edges.New(edges.Config{
		Self: cfg.ID, Declared: declared, ForgetAfter: cfg.ForgetAfter, Saved: saved.edges(), Forgotten: saved.Forgotten,
	}, c, n.healer, edgesEnv{e})
	if n.members != nil {
		n.members.SetAddrs(self.Addrs())
		n.members.Begin(self.Incarnation())
	}
	c.WakeNow()
}

// reincarnate has a running node return as if it had been restarted. It forgets
// its verdicts too: it is the one that was out of touch.
func (n *Node) reincarnate() {
	next, state := *n.successor, n.State()
	state.Incarnation = next.after
	for _, p := range n.roster.Peers() {
		n.links.Drop(p)
	}
	n.tempLinks.EndAll()
	n.sessions.CloseAll()
	n.repair.SetUnderWay(false)
	n.out.Count("returned")
	n.out.emit(Event{Type: Returned, Cause: next.cause})
	n.begin(state, n.edges.Declared())
	n.out.Save()
}
