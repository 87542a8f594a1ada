// Package address reads the addresses that users write, and works out which
// ones a node advertises.
package address

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
)

// DefaultPort is the port of an address that names none.
const DefaultPort = 7420

// maxResolved is the most IP addresses taken from one name.
const maxResolved = 8

// Addr is a TCP endpoint. A name stays a name, to be resolved at each use.
type Addr struct {
	// Kind is the multiaddr protocol of Host: ip4, ip6, dns, dns4 or dns6.
	Kind string
	Host string
	Port uint16
	// Peer is the identity that must answer there, or empty for any.
	Peer peer.ID
	// Relay is set in the address of a circuit. Host and Port are then the relay's.
	Relay peer.ID
}

// Resolver looks up names, as net.Resolver does.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
}

var (
	errForm = errors.New("write host:port, such as db-2:7420 or [::1]:7420, or a multiaddr, such as /ip4/127.0.0.1/tcp/7420")
	errQUIC = errors.New("QUIC and other UDP transports are not supported; use TCP, such as /ip4/127.0.0.1/tcp/7420")

	// A zone names an interface of one host, and addresses are passed from host to host.
	errLinkLocal = errors.New("IPv6 link-local addresses are not supported, since each host would need its own %zone for them; " +
		"give the hosts global or unique local (fd00::/8) addresses")

	// The last label has a letter, so that a mistyped IP address is no name.
	hostName = regexp.MustCompile(`^([\w-]{1,63}\.)*[\w-]*[A-Za-z][\w-]*\.?$`)
)

// Parse reads host, host:port, or a multiaddr with or without /p2p/ID. An
// empty host becomes 0.0.0.0.
func Parse(text string) (Addr, error) {
	text = strings.TrimSpace(text)
	switch {
	case strings.HasPrefix(text, "/"):
		return parseMultiaddr(text)
	case strings.HasPrefix(text, "quic://"), strings.HasPrefix(text, "udp://"):
		return Addr{}, errQUIC
	case text == "", strings.Contains(text, "/"):
		return Addr{}, errForm
	}
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host, port = strings.TrimSuffix(strings.TrimPrefix(text, "["), "]"), strconv.Itoa(DefaultPort)
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return Addr{}, fmt.Errorf("the port must be a number up to 65535, not %q", port)
	}
	if host == "" {
		host = "0.0.0.0"
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		if ip.Zone() != "" || ip.Unmap().Is6() && ip.IsLinkLocalUnicast() {
			return Addr{}, errLinkLocal
		}
		return FromIP(ip, uint16(number)), nil
	}
	if len(host) > 253 || !hostName.MatchString(host) {
		return Addr{}, fmt.Errorf("%q is neither an IP address nor a host name; %w", host, errForm)
	}
	return Addr{Kind: "dns", Host: host, Port: uint16(number)}, nil
}

func parseMultiaddr(text string) (Addr, error) {
	if strings.Contains(text, "/udp/") {
		return Addr{}, errQUIC
	}
	if strings.HasPrefix(text, "/ip6zone/") {
		return Addr{}, errLinkLocal
	}
	whole, err := ma.NewMultiaddr(text)
	if err != nil {
		return Addr{}, fmt.Errorf("%w; %w", err, errForm)
	}
	parts, id := peer.SplitAddr(whole)
	if len(parts) != 2 || parts[1].Code() != ma.P_TCP {
		return Addr{}, fmt.Errorf("only plain TCP is supported; %w", errForm)
	}
	switch parts[0].Code() {
	case ma.P_IP4, ma.P_IP6, ma.P_DNS, ma.P_DNS4, ma.P_DNS6:
	default:
		return Addr{}, errForm
	}
	addr, err := Parse(net.JoinHostPort(parts[0].Value(), parts[1].Value()))
	if addr.Kind == "dns" {
		addr.Kind = parts[0].Protocol().Name
	}
	addr.Peer = id
	return addr, err
}

// FromIP returns the address of a port at an IP address.
func FromIP(ip netip.Addr, port uint16) Addr {
	if ip = ip.Unmap(); ip.Is4() {
		return Addr{Kind: "ip4", Host: ip.String(), Port: port}
	}
	return Addr{Kind: "ip6", Host: ip.WithZone("").String(), Port: port}
}

// IP returns the IP address, which is not valid if a has a name instead.
func (a Addr) IP() netip.Addr {
	ip, _ := netip.ParseAddr(a.Host)
	return ip
}

// FromMultiaddr returns one end of a TCP connection, or the zero Addr.
func FromMultiaddr(end ma.Multiaddr) Addr {
	addr, _ := parseMultiaddr(end.String())
	return addr
}

// String returns the multiaddr, without the /p2p of its Peer.
func (a Addr) String() string {
	text := fmt.Sprintf("/%s/%s/tcp/%d", a.Kind, a.Host, a.Port)
	if a.Relayed() {
		text += "/p2p/" + a.Relay.String() + circuitSuffix
	}
	return text
}

// HostPort returns the address as people write it.
func (a Addr) HostPort() string { return net.JoinHostPort(a.Host, strconv.Itoa(int(a.Port))) }

// Dialable returns an error if no peer could be reached at a.
func (a Addr) Dialable() error {
	switch {
	case a.Port == 0:
		return errors.New("port 0 cannot be dialled; give the real port")
	case a.IP().IsUnspecified():
		return fmt.Errorf("%s cannot be dialled; give the host's own name or IP address", a.Host)
	}
	return nil
}

// Resolve returns a itself, or the IP addresses that its name has now.
func (a Addr) Resolve(ctx context.Context, resolver Resolver) ([]Addr, error) {
	if a.IP().IsValid() {
		return []Addr{a}, nil
	}
	ips, err := resolver.LookupNetIP(ctx, a.query().network, a.Host)
	if err != nil {
		return nil, err
	}
	if len(ips) == 0 {
		return nil, fmt.Errorf("%s has no address", a.Host)
	}
	if len(ips) > maxResolved {
		// Otherwise every dial would miss the same ones, which may be all that are up.
		ips = slices.Clone(ips)
		rand.Shuffle(len(ips), func(i, j int) { ips[i], ips[j] = ips[j], ips[i] })
	}
	var addrs []Addr
	for _, ip := range ips[:min(len(ips), maxResolved)] {
		addrs = append(addrs, FromIP(ip, a.Port).Through(a.Relay))
	}
	return addrs, nil
}

// Strings returns the multiaddr of each address, without /p2p.
func Strings(addrs []Addr) []string {
	texts := make([]string, len(addrs))
	for i, addr := range addrs {
		texts[i] = addr.String()
	}
	return texts
}

// Usable reads addresses that came from a peer, those of circuits included, and
// skips those that this version cannot dial.
func Usable(texts []string) []Addr {
	var addrs []Addr
	for _, text := range texts {
		if addr, err := ParseTarget(text); err == nil && addr.Dialable() == nil {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}
