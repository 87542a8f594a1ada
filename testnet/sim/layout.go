package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/healnode/healnode/testnet/sim/internal/world"
	"github.com/healnode/healnode/testnet/topology"
)

// A layout says where each host stands, and so who can dial whom. It implements
// world.Access.
type layout struct {
	hosts []host
	// blocked are the pairs that cannot dial each other, lower index first.
	blocked map[[2]int]bool
}

// The zero host is open: it can dial any that is not behind a NAT, and any can dial it.
type host struct {
	// site is 0, or one whose hosts only its own and open ones can dial.
	site int
	// border says that it can dial, and be dialled by, the borders of other sites too.
	border bool
	// nat is 0, or one whose hosts only each other can dial.
	nat int
	// randomPorts says that its NAT defeats hole punching, and rejects that its firewall
	// answers a dial with a reset.
	randomPorts, rejects bool
}

// at returns a host. Those that are added later stand where earlier ones do.
func (l *layout) at(node int) host { return l.hosts[node%len(l.hosts)] }

func (l *layout) CanDial(from, to int) bool {
	a, b := l.at(from), l.at(to)
	return l.routed(from, to) && (b.nat == 0 || a.nat == b.nat)
}

func (l *layout) Rejects(_, to int) bool { return l.at(to).rejects }

func (l *layout) CanPunch(a, b int) bool {
	return l.routed(a, b) && l.routed(b, a) && !l.at(a).randomPorts && !l.at(b).randomPorts
}

// routed is CanDial, but for NATs.
func (l *layout) routed(from, to int) bool {
	a, b := l.at(from), l.at(to)
	return !l.blocked[[2]int{min(from, to), max(from, to)}] && (b.site == 0 || a.site == b.site || a == host{} || a.border && b.border)
}

// A restriction is a kind of layout.
type restriction struct {
	name               string
	nats, sites, pairs bool
	// released has some nodes know nothing of relays, as in an upgrade.
	released bool
}

func restrictions() []restriction {
	nat, sites := restriction{name: "nat", nats: true}, restriction{name: "sites", sites: true}
	return []restriction{
		nat, nat, nat, sites, sites, {name: "pairs", pairs: true},
		{name: "nat+sites+pairs", nats: true, sites: true, pairs: true},
		{name: "upgrade", released: true},
	}
}

// draw returns a layout of count hosts, in which the given one is open and in no blocked pair.
func (r restriction) draw(random *rand.Rand, count, open int) *layout {
	l := &layout{hosts: make([]host, count), blocked: map[[2]int]bool{}}
	private, sites, rejects := 0.3+0.6*random.Float64(), 2+random.IntN(2), random.IntN(4) == 0
	for i := range l.hosts {
		h := &l.hosts[i]
		if r.sites && random.IntN(8) > 0 {
			h.site, h.rejects = 1+random.IntN(sites), rejects
		}
		if r.nats && random.Float64() < private {
			h.nat, h.randomPorts, h.rejects = 1+i, random.IntN(2) == 0, rejects
			if i > 0 && i-1 != open && l.hosts[i-1].nat != 0 && random.IntN(4) == 0 {
				*h = l.hosts[i-1]
			}
		}
	}
	l.hosts[open] = host{}
	for range count {
		if a, b := random.IntN(count), random.IntN(count); r.pairs && a != b && a != open && b != open {
			l.blocked[[2]int{min(a, b), max(a, b)}] = true
		}
	}
	return l
}

// declarations returns each node's --peer flags for g. A base edge is declared at an end
// that can dial the other. If neither can, each gets an edge to an open host instead.
func (l *layout) declarations(random *rand.Rand, g *topology.Graph) [][]int {
	peers := make([][]int, len(g.Nodes))
	declare := func(a, b int) bool {
		if !l.CanDial(a, b) {
			a, b = b, a
		}
		if l.CanDial(a, b) && a != b && !slices.Contains(peers[a], b) && !slices.Contains(peers[b], a) {
			peers[a] = append(peers[a], b)
		}
		return l.CanDial(a, b)
	}
	for i, edge := range g.Edges {
		a, b := edge[i%2], edge[1-i%2]
		if declare(a, b) {
			continue
		}
		for _, between := range random.Perm(len(peers)) {
			if l.at(between) == (host{}) && l.CanDial(a, between) && l.CanDial(b, between) {
				declare(a, between)
				declare(b, between)
				break
			}
		}
	}
	return peers
}

// String lists the hosts that are not open, for a trace.
func (l *layout) String() string {
	var text strings.Builder
	text.WriteString("LAYOUT")
	for i, h := range l.hosts {
		if h != (host{}) {
			fmt.Fprintf(&text, " %s%+v", world.ID(i), h)
		}
		for j := range i {
			if l.blocked[[2]int{j, i}] {
				fmt.Fprintf(&text, " %s|%s", world.ID(j), world.ID(i))
			}
		}
	}
	return text.String()
}
