// Package probe asks another node a question over a connection of its own, as an
// observer does, and so leaves no trace in the overlay. It holds both ends of
// each question: a node's status, whether it can dial the asker back, and whether
// large packets reach it. When no answer comes, it finds out why.
package probe

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
)

// Prober finds out whether a node could link to an address, and if not, why.
// Any goroutine may call its methods.
type Prober struct {
	Host     *transport.Host
	Resolver address.Resolver
	// Network, Protocol and Keyed describe the node that would link.
	Network, Protocol string
	Keyed             bool
	// DialTimeout is the unit of every wait.
	DialTimeout time.Duration
}

// Result is what a Prober found at a target.
type Result struct {
	Target overlay.Target
	// Status is set if a node answered.
	Status overlay.Status
	// Err names the address, why no link can be made, and the fix.
	Err error
	// Self and Foreign are the causes that waiting cannot mend: the target is this
	// node or a copy of it, or is in another network or protocol.
	Self, Foreign bool
}

// Probe examines one target.
func (p Prober) Probe(ctx context.Context, target overlay.Target) Result {
	asking, cancel := context.WithTimeout(ctx, 2*p.DialTimeout)
	defer cancel()
	found := Result{Target: target}
	status, err := AskStatus(asking, p.Host, target.Peer, address.Usable(target.Addrs))
	dialErr, undialled := errors.AsType[*transport.DialError](err)
	switch {
	case undialled:
		if found.Self, found.Foreign = dialErr.Self(), dialErr.Has(transport.Copy); !found.Self {
			dialErr = dialErr.WithoutSelf()
		}
		err = p.explain(ctx, dialErr)
	case err != nil:
		// The status of a node with a few links is itself too large for a narrow path.
		err = cmp.Or(p.TryLargePackets(ctx, target),
			fmt.Errorf("%s: %w; check that what runs there is a healnode", HostPorts(target.Addrs), err))
	case status.Network != p.Network:
		found.Foreign, err = true, fmt.Errorf("%s: wrong network: %s is in %q, this node is in %q; start both with the same --network",
			HostPorts(target.Addrs), status.Name, status.Network, p.Network)
	case status.Protocol != p.Protocol:
		found.Foreign, err = true, fmt.Errorf("%s: wrong protocol: %s runs %q, this node runs %q; start both with the same --protocol",
			HostPorts(target.Addrs), status.Name, status.Protocol, p.Protocol)
	}
	found.Status, found.Err = status, err
	return found
}

// ProbeAll examines several targets at once.
func (p Prober) ProbeAll(ctx context.Context, targets []overlay.Target) []Result {
	return lists.MapParallel(targets, func(target overlay.Target) Result { return p.Probe(ctx, target) })
}

func (p Prober) explain(ctx context.Context, err *transport.DialError) error {
	if len(err.Failures) == 0 {
		return err
	}
	texts := lists.MapParallel(err.Failures, func(f transport.Failure) string {
		if _, explained := errors.AsType[transport.KeyError](f.Err); f.Cause == transport.NoHandshake && !explained {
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
func (p Prober) explainHandshake(ctx context.Context, addr address.Addr) string {
	greeting, err := p.overhear(ctx, addr)
	plain := string(greeting) == plainGreeting
	keyed := len(greeting) == keyedGreeting && slices.ContainsFunc(greeting, func(b byte) bool { return b > '~' })
	switch {
	case err != nil, plain && !p.Keyed:
		return ""
	case plain:
		return "wrong key: that node has none, and this one has; give both the same --key-file"
	case keyed && p.Keyed:
		return "wrong key: that node has another; copy one --key-file to both"
	case keyed:
		return "wrong key: that node has one, and this one has none; give this one a copy as --key-file"
	case len(greeting) == 0:
		return "it accepts connections and says nothing: a frozen node, or another program; check the port, which must be the node's --listen and not its --api"
	}
	return "another program than healnode has that port; check the port and that node's --listen"
}

func (p Prober) overhear(ctx context.Context, addr address.Addr) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, p.DialTimeout)
	defer cancel()
	ips, err := addr.Resolve(ctx, p.Resolver)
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

// HostPorts writes multiaddrs as people do.
func HostPorts(addrs []string) string {
	return strings.Join(lists.Map(address.Usable(addrs), func(addr address.Addr) string {
		if addr.Relayed() {
			return "the relay " + addr.HostPort()
		}
		return addr.HostPort()
	}), ", ")
}
