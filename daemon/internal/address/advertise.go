package address

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/healnode/healnode/protocol"
)

// settleTime lets a burst of changes, such as an address that is removed and
// another that is added, count as one. It also bounds how often Watch looks.
const settleTime = 100 * time.Millisecond

// rank orders a host's addresses by how likely a peer is to reach it there.
type rank int

const (
	dialled      rank = iota // a peer has dialled this node there
	source                   // this node has reached a peer from there
	defaultRoute             // the host's own way out
	usedByGuests             // of a guests' interface, and a link has used it
	unproven                 // any other
	forGuests                // of a guests' interface
	loopback                 // on another host it leads elsewhere
	linkLocal                // never advertised
)

// Advertiser chooses the addresses that a node advertises for those that it
// has bound. A host may have more than a node can advertise, so it puts first
// those that links really use.
type Advertiser struct {
	system System
	bound  []Addr
	stale  chan struct{}

	mu       sync.Mutex
	locals   []Local
	defaults []netip.Addr
	used     map[netip.Addr]*use // only addresses that links have used
	// current is the choice, and main the part of it that is not only for guests.
	current, main []Addr
	// isolated says that no other host could dial any address that the host has now.
	isolated bool
}

type use struct {
	rank rank
	// held ends when the host has moved from the address.
	held context.Context
	lose context.CancelFunc
}

// NewAdvertiser makes the first choice.
func NewAdvertiser(system System, bound []Addr) (*Advertiser, error) {
	a := &Advertiser{system: system, bound: bound, stale: make(chan struct{}, 1), used: map[netip.Addr]*use{}}
	_, err := a.choose()
	return a, err
}

// Addrs returns the current choice, best first, and whether no other host could
// dial this one as it is now.
func (a *Advertiser) Addrs() (addrs []Addr, isolated bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.current, a.isolated
}

// Use notes the local address of a link's connection. The context ends if the
// host moves away from that address: the connection is dead then, and TCP would
// take minutes to say so.
func (a *Advertiser) Use(ip netip.Addr, accepted bool) context.Context {
	if ip.IsLoopback() {
		return context.Background()
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	u, proof := a.used[ip], source
	if accepted {
		proof = dialled
	}
	if u == nil {
		u = &use{rank: unproven}
		u.held, u.lose = context.WithCancel(context.Background())
		a.used[ip] = u
	}
	if proof < u.rank {
		u.rank = proof
		a.Recheck()
	}
	return u.held
}

// Recheck has Watch choose again soon.
func (a *Advertiser) Recheck() {
	select {
	case a.stale <- struct{}{}:
	default:
	}
}

// Watch chooses again at every interval and after Recheck, until ctx ends. It
// calls changed when Addrs has a new answer.
func (a *Advertiser) Watch(ctx context.Context, interval time.Duration, changed func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-a.stale:
			select {
			case <-time.After(settleTime):
			case <-ctx.Done():
			}
		case <-ctx.Done():
			return
		}
		before, wasIsolated := a.Addrs()
		// If the interfaces cannot be listed, the last choice stands.
		if gained, err := a.choose(); err == nil {
			if now, isolated := a.Addrs(); isolated != wasIsolated || !slices.Equal(now, before) {
				changed()
			}
			// After changed, so that the redials announce the new addresses.
			if gained {
				a.forgetLost()
			}
		}
	}
}

// choose reports whether the choice has an address that the last one lacked.
func (a *Advertiser) choose() (gained bool, err error) {
	var locals []Local
	if slices.ContainsFunc(a.bound, Addr.IsWildcard) {
		if locals, err = a.system.Addresses(); err != nil {
			return false, err
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if !slices.Equal(locals, a.locals) {
		a.locals, a.defaults = locals, a.system.DefaultSources()
	}
	addrs := a.expand()
	slices.SortStableFunc(addrs, func(x, y Addr) int { return cmp.Compare(a.rankOf(x), a.rankOf(y)) })
	best := linkLocal
	if len(addrs) > 0 {
		best = a.rankOf(addrs[0])
	}
	addrs = slices.DeleteFunc(addrs, func(addr Addr) bool { return a.rankOf(addr) > max(forGuests, min(best, loopback)) })
	addrs = WithinLimits(addrs)

	// A host that has lost its network may well get its old address back.
	if a.isolated = best >= forGuests; a.isolated && a.current != nil && (best != forGuests || !OnlyLoopback(a.current)) {
		return false, nil
	}
	// Container networks come and go all day, and every member would hear of each.
	main := slices.DeleteFunc(slices.Clone(addrs), func(addr Addr) bool { return a.rankOf(addr) == forGuests })
	if len(main) > 0 && slices.Equal(main, a.main) {
		return false, nil
	}
	a.main = main
	gained = slices.ContainsFunc(addrs, func(addr Addr) bool { return !slices.Contains(a.current, addr) })
	a.current = addrs
	return gained, nil
}

// expand replaces each wildcard with the host's addresses of its family.
func (a *Advertiser) expand() (addrs []Addr) {
	for _, bound := range a.bound {
		if !bound.IsWildcard() {
			addrs = append(addrs, bound)
			continue
		}
		for _, local := range a.locals {
			if addr := FromIP(local.IP, bound.Port); addr.Kind == bound.Kind && !slices.Contains(addrs, addr) {
				addrs = append(addrs, addr)
			}
		}
	}
	return addrs
}

func (a *Advertiser) rankOf(addr Addr) rank {
	ip := addr.IP()
	u, guests := a.used[ip], slices.Contains(a.locals, Local{ip, true})
	switch {
	case ip.IsLoopback():
		return loopback
	case ip.IsLinkLocalUnicast() && (ip.Is6() || u == nil && !slices.Contains(a.bound, addr)):
		return linkLocal
	case u != nil && (!guests || slices.Contains(a.defaults, ip)):
		return u.rank
	case slices.Contains(a.defaults, ip):
		return defaultRoute
	case u != nil:
		return usedByGuests
	case guests && !slices.Contains(a.bound, addr):
		return forGuests
	}
	return unproven
}

func (a *Advertiser) forgetLost() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for ip, u := range a.used {
		if !slices.ContainsFunc(a.locals, func(l Local) bool { return l.IP == ip }) {
			u.lose()
			delete(a.used, ip)
		}
	}
}

// WithinLimits returns the first addresses that fit in what a host may advertise.
func WithinLimits(addrs []Addr) []Addr {
	return Usable(protocol.NewHost("", 0, Strings(addrs)).Addrs())
}

// IsWildcard reports whether a stands for all interfaces.
func (a Addr) IsWildcard() bool { return a.IP().IsUnspecified() }

// OnlyLoopback reports whether no other host could reach any of the addresses.
func OnlyLoopback(addrs []Addr) bool {
	return !slices.ContainsFunc(addrs, func(a Addr) bool { return !a.IP().IsLoopback() && a.Host != "localhost" })
}
