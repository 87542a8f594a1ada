package daemon

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/overlay"
)

// ownAddresses are where a node listens, and where it tells peers to dial it.
type ownAddresses struct {
	bound      []address.Addr
	advertiser *address.Advertiser
	// given is --advertise, which replaces the advertiser's choice.
	given []address.Addr
	// exposed says that the node is meant for other hosts to reach.
	exposed bool
}

func (o *ownAddresses) advertised() []address.Addr {
	if len(o.given) > 0 {
		return o.given
	}
	addrs, _ := o.advertiser.Addrs()
	return addrs
}

// undialable says why no other host could dial a node that is meant for them,
// and what to do. It returns "" if some host could.
func (o *ownAddresses) undialable() string {
	const start = "no other host can dial this node, as "
	_, isolated := o.advertiser.Addrs()
	switch {
	case !o.exposed:
		return ""
	case len(o.given) > 0 && address.OnlyLoopback(o.given):
		return start + "--advertise gives only loopback addresses; give one at which other hosts reach this one, or leave it out"
	case address.OnlyLoopback(o.bound):
		return start + "--listen gives only loopback addresses; unless a proxy on this host forwards to them, leave --listen out"
	case len(o.given) > 0 || !isolated:
		return ""
	}
	has := func(kind string) bool {
		return slices.ContainsFunc(o.bound, func(a address.Addr) bool { return a.IsWildcard() && a.Kind == kind })
	}
	family, fix := "", "bring up its network"
	if has("ip4") != has("ip6") {
		family, fix = "IPv6 ", fix+", or leave --listen out to use IPv4 and IPv6"
		if has("ip4") {
			family = "IPv4 "
		}
	}
	return start + "the host has no " + family + "address but loopback, link-local ones and those of bridges for containers; " +
		fix + ", or give --advertise"
}

// listen binds the node's ports, and chooses what it advertises at first.
func (n *Node) listen(p plan) (err error) {
	n.own = ownAddresses{given: p.advertise, exposed: p.exposed()}
	var alsoIPv6 []address.Addr
	for i, addr := range p.listen {
		bound, err := n.host.Listen(addr)
		if err != nil {
			return fmt.Errorf("cannot listen on %s (--listen): %w", addr.HostPort(), err)
		}
		n.own.bound = append(n.own.bound, bound)
		if bound.IsWildcard() && (len(p.Listen) == 0 || hasNoHost(p.Listen[i])) {
			alsoIPv6 = append(alsoIPv6, address.FromIP(netip.IPv6Unspecified(), bound.Port))
		}
	}
	// Nobody asked for IPv6 by name, so a host without it is no error.
	for _, addr := range alsoIPv6 {
		if slices.Contains(n.own.bound, addr) {
			continue
		}
		if bound, err := n.host.Listen(addr); err == nil {
			n.own.bound = append(n.own.bound, bound)
		} else {
			n.log.Info("not listening on IPv6", "address", addr.HostPort(), "cause", err)
		}
	}
	if n.own.advertiser, err = address.NewAdvertiser(address.ThisHost{}, n.own.bound); err != nil && len(p.advertise) == 0 {
		return fmt.Errorf("cannot list the network interfaces: %w; give --advertise", err)
	}
	n.host.Advertise(n.own.advertised())
	return nil
}

func hasNoHost(text string) bool {
	host, _, err := net.SplitHostPort(strings.TrimSpace(text))
	return err == nil && host == ""
}

// watchAddresses keeps what the node advertises in step with its host.
func (n *Node) watchAddresses() {
	current, trouble := n.own.advertised(), ""
	changed := func() {
		if addrs := n.own.advertised(); !slices.Equal(addrs, current) {
			current = addrs
			n.host.Advertise(addrs)
			n.post(arrival{input: overlay.Addressed{Addrs: address.Strings(addrs)}})
			n.log.Info("the addresses changed", "advertise", address.Strings(addrs))
		}
		if now := n.own.undialable(); now != trouble {
			if trouble = now; now != "" {
				n.log.Warn(now)
			}
		}
	}
	changed()
	if slices.ContainsFunc(n.own.bound, address.Addr.IsWildcard) {
		n.tasks.Go(func() { address.Notify(n.ctx, n.own.advertiser.Recheck) })
		n.tasks.Go(func() { n.own.advertiser.Watch(n.ctx, 2*n.timing.Heartbeat, changed) })
	}
}
