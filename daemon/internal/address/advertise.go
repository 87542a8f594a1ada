package address

import (
	"net"
	"net/netip"
	"slices"
)

// Interfaces returns the IP addresses of the interfaces that are up.
func Interfaces() ([]netip.Addr, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	var ips []netip.Addr
	for _, iface := range interfaces {
		if iface.Flags&net.FlagUp == 0 || iface.Flags&net.FlagRunning == 0 {
			continue
		}
		addrs, err := iface.Addrs()
		if err != nil {
			return nil, err
		}
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
				ips = append(ips, prefix.Addr())
			}
		}
	}
	return ips, nil
}

// Expand returns what to advertise for the bound addresses: each wildcard
// gives way to the interfaces of its family, and loopback is left out if there
// is anything else, since on another host it leads elsewhere.
func Expand(bound []Addr, interfaces []netip.Addr) []Addr {
	var addrs []Addr
	for _, addr := range bound {
		if !addr.IsWildcard() {
			addrs = append(addrs, addr)
			continue
		}
		for _, ip := range interfaces {
			expanded := FromIP(ip, addr.Port)
			if expanded.Kind == addr.Kind && !ip.IsLinkLocalUnicast() && !slices.Contains(addrs, expanded) {
				addrs = append(addrs, expanded)
			}
		}
	}
	if OnlyLoopback(addrs) {
		return addrs
	}
	return slices.DeleteFunc(addrs, func(a Addr) bool { return a.IP().IsLoopback() })
}

// IsWildcard reports whether a stands for all interfaces.
func (a Addr) IsWildcard() bool { return a.IP().IsUnspecified() }

// OnlyLoopback reports whether no other host could reach any of the addresses.
func OnlyLoopback(addrs []Addr) bool {
	return !slices.ContainsFunc(addrs, func(a Addr) bool { return !a.IP().IsLoopback() })
}
