// Package loopback gives the daemon's tests a network of their own: addresses,
// names and misbehaving servers, all on this host.
package loopback

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"
)

// Patience is how long a test waits for what should take a moment.
const Patience = 30 * time.Second

// Eventually waits until check returns nil, and fails the test with its last error.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			t.Fatalf("after %v: %v", Patience, err)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// FreeAddr returns a host:port at which nothing listens. Where the system has
// more than one loopback address it takes one of its own, so that the port
// stays free however many connections other tests make.
func FreeAddr(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", fmt.Sprintf("127.%d.%d.%d:0", 64+rand.N(64), rand.N(256), 1+rand.N(254)))
	if err != nil {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// Serve runs handle for each connection to addr, until the test ends.
func Serve(t testing.TB, addr string, handle func(net.Conn)) {
	t.Helper()
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	var tasks sync.WaitGroup
	tasks.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			tasks.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(t.Context(), func() { _ = conn.Close() })()
				handle(conn)
			})
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		tasks.Wait()
	})
}

// Forward connects client to addr, as a proxy does, until either end closes.
func Forward(client net.Conn, addr string) {
	server, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	var copying sync.WaitGroup
	for _, ends := range [][2]net.Conn{{client, server}, {server, client}} {
		copying.Go(func() {
			_, _ = io.Copy(ends[0], ends[1])
			_ = ends[0].Close()
		})
	}
	copying.Wait()
}

// Freeze makes addr look like a frozen process: it accepts, and says nothing.
func Freeze(t testing.TB, addr string) {
	t.Helper()
	Serve(t, addr, func(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) })
}

// Resolver is a DNS of the test's own, which knows no name at first.
type Resolver struct{ names sync.Map }

// Point makes name resolve to the IP address of hostPort.
func (r *Resolver) Point(name, hostPort string) {
	r.names.Store(name, netip.MustParseAddrPort(hostPort).Addr())
}

// LookupNetIP returns what Point last set.
func (r *Resolver) LookupNetIP(_ context.Context, _, name string) ([]netip.Addr, error) {
	if ip, ok := r.names.Load(name); ok {
		return []netip.Addr{ip.(netip.Addr)}, nil
	}
	return nil, &net.DNSError{Err: "no such host", Name: name, IsNotFound: true}
}
