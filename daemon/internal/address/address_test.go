package address

import (
	"strings"
	"testing"
)

const someID = "12D3KooWHbpgVvVBHozQpJeWzydUQQnpcXTyAYxhWbk8X8RUC3Zo"

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"127.0.0.1:1":                         "/ip4/127.0.0.1/tcp/1",
		"127.0.0.1":                           "/ip4/127.0.0.1/tcp/7420",
		":0":                                  "/ip4/0.0.0.0/tcp/0",
		"[::1]:9":                             "/ip6/::1/tcp/9",
		"::1":                                 "/ip6/::1/tcp/7420",
		"[::ffff:127.0.0.1]":                  "/ip4/127.0.0.1/tcp/7420",
		"stack_node1.test.":                   "/dns/stack_node1.test./tcp/7420",
		"/dns4/db-2/tcp/80":                   "/dns4/db-2/tcp/80",
		"/ip6/::1/tcp/80/p2p/" + someID:       "/ip6/::1/tcp/80",
		"/dns/db-2.test/tcp/80/p2p/" + someID: "/dns/db-2.test/tcp/80",
	} {
		addr, err := Parse(" " + text + "\r")
		if err != nil || addr.String() != want || strings.Contains(text, someID) != (addr.Peer.String() == someID) {
			t.Errorf("Parse(%q) = %s, peer %q, %v; want %s", text, addr, addr.Peer, err, want)
		}
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "write host:port",
		"db:http":                         "port must be a number",
		"db:65536":                        "port must be a number",
		"127.0.0.256:1":                   "neither an IP address nor a host name",
		"two words:1":                     "neither an IP address nor a host name",
		"[fe80::1%eth0]:1":                "link-local",
		"fe80::1":                         "link-local",
		"/ip6zone/eth0/ip6/fe80::1/tcp/1": "link-local",
		"http://db:80":                    "write host:port",
		"/ip4/127.0.0.1":                  "only plain TCP",
		"/ip4/127.0.0.1/tcp/1/ws":         "only plain TCP",
		"/p2p/" + someID:                  "only plain TCP",
		"/dnsaddr/db/tcp/1":               "write host:port",
		"/ip4/127.0.0.1/tcp/1/p2p/nobody": "nobody",
		"/ip4/127.0.0.1/udp/1/quic-v1":    "QUIC",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q): got error %v, want one with %q", text, err, want)
		}
	}
}
