package daemon

import (
	"net/netip"
	"regexp"
	"strings"
)

var hostName = regexp.MustCompile(`^[a-zA-Z0-9_][a-zA-Z0-9_.-]*$`)

// hostOf returns the IP address or name in the first of a member's multiaddrs, and prefers
// any to loopback. A relay's address is not the member's own. A peer wrote these, so the
// result is held to characters that are safe in another program's settings.
func hostOf(addrs []string) (host string) {
	for _, addr := range addrs {
		parts := strings.Split(addr, "/")
		if len(parts) < 3 || strings.Contains(addr, "/p2p-circuit") {
			continue
		}
		switch ip, err := netip.ParseAddr(parts[2]); {
		case strings.HasPrefix(parts[1], "dns") && hostName.MatchString(parts[2]):
			return parts[2]
		case err != nil || ip.Zone() != "":
		case !ip.IsLoopback():
			return ip.String()
		case host == "":
			host = ip.String()
		}
	}
	return host
}
