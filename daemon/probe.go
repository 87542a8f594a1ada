package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
)

// probeWidth is how many probes of one request run at a time.
const probeWidth = 32

// prober finds out whether a node could link to an address, and if not, why.
// It asks as an observer does, so it leaves no trace in the overlay.
type prober struct {
	host              *transport.Host
	resolver          Resolver
	network, protocol string
	keyed             bool
	patience          time.Duration
}

// probed is what a prober found at a target.
type probed struct {
	target overlay.Target
	// status is set if a node answered.
	status overlay.Status
	// err names the address, why no link can be made, and the fix.
	err error
	// self and foreign are the causes that waiting cannot mend.
	self, foreign bool
}

func newProber(p plan, host *transport.Host) prober {
	return prober{host, p.Resolver, p.Network, p.Protocol, p.key != nil, p.core.Timing.Dial}
}

func (p prober) probe(ctx context.Context, target overlay.Target) probed {
	asking, cancel := context.WithTimeout(ctx, 2*p.patience)
	defer cancel()
	found := probed{target: target}
	status, err := askStatus(asking, p.host, target.Peer, address.Usable(target.Addrs))
	dialErr, undialled := errors.AsType[*transport.DialError](err)
	switch {
	case undialled:
		found.self, err = dialErr.Self(), p.explain(ctx, dialErr)
	case err != nil:
		err = fmt.Errorf("%s: %w; check that what runs there is a healnode", hostPorts(target.Addrs), err)
	case status.Network != p.network:
		found.foreign, err = true, fmt.Errorf("%s: wrong network: %s is in %q, this node is in %q; start both with the same --network",
			hostPorts(target.Addrs), status.Name, status.Network, p.network)
	case status.Protocol != p.protocol:
		found.foreign, err = true, fmt.Errorf("%s: wrong protocol: %s runs %q, this node runs %q; start both with the same --protocol",
			hostPorts(target.Addrs), status.Name, status.Protocol, p.protocol)
	}
	found.status, found.err = status, err
	return found
}

func (p prober) probeAll(ctx context.Context, targets []overlay.Target) []probed {
	return inParallel(targets, func(target overlay.Target) probed { return p.probe(ctx, target) })
}

func (p prober) explain(ctx context.Context, err *transport.DialError) error {
	if len(err.Failures) == 0 {
		return err
	}
	texts := inParallel(err.Failures, func(f transport.Failure) string {
		if f.Cause == transport.NoHandshake {
			if cause := p.explainHandshake(ctx, f.Addr); cause != "" {
				return f.Addr.HostPort() + ": " + cause
			}
		}
		return f.String()
	})
	slices.Sort(texts)
	return errors.New(strings.Join(slices.Compact(texts), "; "))
}

// What a libp2p listener says before it has heard anything: this line, or with
// a network key a nonce and then the line enciphered.
const (
	plainGreeting = "\x13/multistream/1.0.0\n"
	keyedGreeting = 24 + len(plainGreeting)
)

// explainHandshake tells apart what a dial cannot, by listening to the port
// without a word. It returns "" if that shows nothing.
func (p prober) explainHandshake(ctx context.Context, addr address.Addr) string {
	greeting, err := p.overhear(ctx, addr)
	plain := string(greeting) == plainGreeting
	keyed := len(greeting) == keyedGreeting && slices.ContainsFunc(greeting, func(b byte) bool { return b > '~' })
	switch {
	case err != nil, plain && !p.keyed:
		return ""
	case plain:
		return "wrong key: that node has none, and this one has; give both the same --key-file"
	case keyed && p.keyed:
		return "wrong key: that node has another; copy one --key-file to both"
	case keyed:
		return "wrong key: that node has one, and this one has none; give this one a copy as --key-file"
	case len(greeting) == 0:
		return "it accepts connections and says nothing: a frozen node, or another program; check the port, which must be the node's --listen and not its --api"
	}
	return "another program than healnode has that port; check the port and that node's --listen"
}

func (p prober) overhear(ctx context.Context, addr address.Addr) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, p.patience)
	defer cancel()
	ips, err := addr.Resolve(ctx, p.resolver)
	if err != nil {
		return nil, err
	}
	var conn net.Conn
	for _, ip := range ips {
		if conn, err = new(net.Dialer).DialContext(ctx, "tcp", ip.HostPort()); err == nil {
			break
		}
	}
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	var heard bytes.Buffer
	if _, err := io.CopyN(&heard, conn, int64(len(plainGreeting))); err == nil && heard.String() != plainGreeting {
		_, _ = io.CopyN(&heard, conn, int64(keyedGreeting-heard.Len()))
	}
	return heard.Bytes(), nil
}

// hostPorts writes multiaddrs as people do.
func hostPorts(addrs []string) string {
	return strings.Join(each(address.Usable(addrs), address.Addr.HostPort), ", ")
}

// inParallel is each, probeWidth at a time.
func inParallel[From, To any](from []From, convert func(From) To) []To {
	to, turns := make([]To, len(from)), make(chan struct{}, probeWidth)
	var running sync.WaitGroup
	for i, item := range from {
		turns <- struct{}{}
		running.Go(func() {
			to[i] = convert(item)
			<-turns
		})
	}
	running.Wait()
	return to
}
