package daemon

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/healnode/healnode/daemon/internal/loopback"
)

const echoProtocol = "/example/echo/1.0.0"

func echo(s network.Stream) {
	defer s.Close()
	_, _ = io.Copy(s, s)
}

func (s *site) openEcho(to *site) network.Stream {
	s.t.Helper()
	stream, err := s.Host().NewStream(s.t.Context(), to.Host().ID(), echoProtocol)
	must(s.t, err)
	wantEcho(s.t, stream)
	return stream
}

func wantEcho(t *testing.T, s network.Stream) {
	t.Helper()
	answer := make([]byte, 4)
	must(t, s.SetDeadline(time.Now().Add(loopback.Patience)))
	_, err := s.Write([]byte("ping"))
	must(t, err)
	_, err = io.ReadFull(s, answer)
	if must(t, err); string(answer) != "ping" {
		t.Fatalf("the echo is %q", answer)
	}
}

// outlastReaper returns once the node has closed an idle connection that is
// younger than all others.
func (s *site) outlastReaper() {
	s.t.Helper()
	idle, err := newSite(s.t, "idler").start().host.Dial(s.t.Context(), s.Host().ID(), s.own.bound)
	must(s.t, err)
	defer idle.Close()
	loopback.Eventually(s.t, func() error {
		if !idle.IsClosed() {
			return errors.New("an idle connection is still open")
		}
		return nil
	})
}

func TestApplicationStreamsOutliveRepairsAndTheReaper(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	t.Parallel()
	hasty := func(c *Config) { c.Timing.Dial = time.Second }
	b := newSite(t, "b").with(hasty).start()
	a, c := newSite(t, "a", b).with(hasty).start(), newSite(t, "c", b).with(hasty).start()
	b.settles("a:base c:base")
	a.Host().SetStreamHandler(echoProtocol, echo)
	c.Host().SetStreamHandler(echoProtocol, echo)
	a.hearsOf(b, c)
	c.hearsOf(b, a)

	b.crash()
	a.settles("c:healing")
	c.settles("a:healing")
	streams := []network.Stream{a.openEcho(c), c.openEcho(a)}
	b.start()
	a.settles("b:base")
	c.settles("b:base")
	c.outlastReaper()

	for _, stream := range streams {
		wantEcho(t, stream)
		must(t, stream.Close())
	}
	loopback.Eventually(t, func() error { return settledOnLinksOnly([]*site{a, b, c}) })
}

func TestApplicationStreamsLeaveRoomForARepair(t *testing.T) {
	t.Parallel()
	a, b, c := startLine(t)
	a.hearsOf(b, c)
	c.hearsOf(b, a)
	for from, to := range map[*site]*site{a: c, c: a} {
		to.Host().SetStreamHandler(echoProtocol, echo)
		err := from.Host().Connect(t.Context(), peer.AddrInfo{ID: to.Host().ID(), Addrs: to.Host().Addrs()})
		for err == nil {
			_, err = from.Host().NewStream(t.Context(), to.Host().ID(), echoProtocol)
		}
		wantError(t, err, "close one")
	}
	b.crash()
	a.settles("c:healing")
	c.settles("a:healing")
}

// hearsOf waits until the node knows that its one neighbour is also linked to far.
func (s *site) hearsOf(neighbor, far *site) {
	s.t.Helper()
	loopback.Eventually(s.t, func() error {
		links, err := s.Neighbors(s.t.Context())
		if err == nil && (len(links) != 1 || links[0].Name != neighbor.cfg.Name || !slices.Contains(links[0].Neighbors, far.status().ID)) {
			err = fmt.Errorf("%s has the neighbours %+v", s.cfg.Name, links)
		}
		return err
	})
}

func TestTheHostReachesAnyPeerWhoseAddressItIsGiven(t *testing.T) {
	t.Parallel()
	a, stranger := newSite(t, "a").start(), newSite(t, "stranger").start()
	far := stranger.Host()
	far.SetStreamHandler(echoProtocol, echo)
	_, err := a.Host().NewStream(t.Context(), far.ID(), echoProtocol)
	wantError(t, err, "no addresses")

	must(t, a.Host().Connect(t.Context(), peer.AddrInfo{ID: far.ID(), Addrs: far.Addrs()}))
	_, err = a.Host().NewStream(t.Context(), far.ID(), "/example/other/1.0.0")
	wantError(t, err, "not supported")
	must(t, a.Host().Close()) // it is the node's to close
	a.openEcho(stranger)
	a.settles("")
}
