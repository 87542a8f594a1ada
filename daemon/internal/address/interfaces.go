package address

import (
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/libp2p/go-netroute"
)

// Local is an IP address of this host.
type Local struct {
	IP netip.Addr
	// Guests says that its interface seems to serve the host's own containers or
	// virtual machines. Other hosts seldom have a route there, and often have the
	// same address themselves.
	Guests bool
}

// System is what an Advertiser asks of the operating system.
type System interface {
	// Addresses lists those of the interfaces that are up.
	Addresses() ([]Local, error)
	// DefaultSources lists the source addresses of the default routes.
	DefaultSources() []netip.Addr
}

// ThisHost is the System on which the program runs.
type ThisHost struct{}

// guestInterfaces are how the usual container and VM tools begin their
// interfaces' names.
var guestInterfaces = []string{
	"docker", "br-", "virbr", "podman", "cni", "lxcbr", "lxdbr", "incusbr", "flannel", "cali", "cilium", "kube-",
	"vboxnet", "vmnet", "vEthernet (WSL", "vEthernet (Default",
}

// Addresses implements System.
func (ThisHost) Addresses() ([]Local, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	var locals []Local
	for _, iface := range interfaces {
		if iface.Flags&net.FlagUp == 0 || iface.Flags&net.FlagRunning == 0 {
			continue
		}
		addrs, err := iface.Addrs()
		if err != nil {
			return nil, err
		}
		guests := len(addrs) > 0 && servesGuests(iface.Name)
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
				locals = append(locals, Local{prefix.Addr(), guests})
			}
		}
	}
	return locals, nil
}

// servesGuests is a guess, which a default route or a peer's use overrules.
func servesGuests(name string) bool {
	if slices.ContainsFunc(guestInterfaces, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
		return true
	}
	_, notBridge := os.Stat(filepath.Join("/sys/class/net", name, "bridge"))
	return notBridge == nil
}

// DefaultSources implements System. It asks the routing table about addresses
// that are reserved for documentation, and sends nothing.
func (ThisHost) DefaultSources() (sources []netip.Addr) {
	router, err := netroute.New()
	if err != nil {
		return nil
	}
	for _, nowhere := range []string{"203.0.113.1", "2001:db8::1"} {
		if _, _, source, err := router.Route(net.ParseIP(nowhere)); err == nil {
			if ip, ok := netip.AddrFromSlice(source); ok {
				sources = append(sources, ip.Unmap())
			}
		}
	}
	return sources
}
