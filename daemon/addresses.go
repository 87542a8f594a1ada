package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

func parseDialable(flag, text string, parse func(string) (address.Addr, error)) (address.Addr, error) {
	addr, err := parse(text)
	if err == nil {
		err = addr.Dialable()
	}
	if err == nil && addr.Relayed() && addr.Peer == "" {
		err = errors.New("it names a relay, but not the node behind it; add /p2p/ID")
	}
	if err != nil {
		return addr, fmt.Errorf("%s %q: %w", flag, text, err)
	}
	return addr, nil
}

// parseTargets makes one target of the addresses that name one peer ID.
func parseTargets(flag string, texts []string) ([]overlay.Target, error) {
	if len(texts) > protocol.MaxLinks {
		return nil, fmt.Errorf("%s is given %d times, and the limit is %d", flag, len(texts), protocol.MaxLinks)
	}
	var targets []overlay.Target
	for _, text := range texts {
		addr, err := parseDialable(flag, text, address.ParseTarget)
		if err != nil {
			return nil, err
		}
		id, multiaddr := protocol.ID(addr.Peer.String()), addr.String()
		i := slices.IndexFunc(targets, func(t overlay.Target) bool {
			return t.Peer == id && (id != "" || t.Addrs[0] == multiaddr)
		})
		if i < 0 {
			targets = append(targets, overlay.Target{Peer: id, Addrs: []string{multiaddr}})
		} else if !slices.Contains(targets[i].Addrs, multiaddr) {
			targets[i].Addrs = append(targets[i].Addrs, multiaddr)
		}
	}
	return targets, nil
}

func (c Config) advertised() ([]address.Addr, error) {
	var addrs []address.Addr
	for _, text := range c.Advertise {
		addr, err := parseDialable("--advertise", text, address.Parse)
		if err != nil {
			return nil, err
		}
		addrs = append(addrs, addr)
	}
	if len(address.WithinLimits(addrs)) < len(addrs) {
		return nil, fmt.Errorf("--advertise takes at most %d addresses, of %d bytes in all; give fewer",
			protocol.MaxAddrs, protocol.MaxAddrBytes)
	}
	return addrs, nil
}

// exposed reports that the node is meant for other hosts to reach.
func (c Config) exposed() bool { return c.KeyFile != "" || c.Open }

// listeners returns the IP addresses to bind.
func (c Config) listeners(ctx context.Context) ([]address.Addr, error) {
	texts := c.Listen
	if len(texts) == 0 && c.exposed() {
		texts = []string{"0.0.0.0"}
	} else if len(texts) == 0 {
		texts = []string{"127.0.0.1"}
	}
	var addrs []address.Addr
	for _, text := range texts {
		addr, err := address.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("--listen %q: %w", text, err)
		}
		ips, err := addr.Resolve(ctx, c.Resolver)
		if err != nil {
			return nil, fmt.Errorf("--listen %q: the name does not resolve (%w); give an IP address of this host", text, err)
		}
		// As net.Listen does, take one of a name's addresses, and IPv4 if there is one.
		addr = ips[max(0, slices.IndexFunc(ips, func(a address.Addr) bool { return a.IP().Is4() }))]
		if !c.exposed() && !addr.IP().IsLoopback() {
			return nil, fmt.Errorf(`--listen %q would let anyone who reaches it into the overlay; make a key with `+
				`"healnode keygen swarm.key" and give every node --key-file swarm.key, or accept that with --open`, text)
		}
		addrs = append(addrs, addr)
	}
	return addrs, nil
}
