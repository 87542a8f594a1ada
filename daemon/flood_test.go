package daemon

import (
	"context"
	"io"
	"runtime"
	"strconv"
	"sync"
	"testing"

	"github.com/libp2p/go-libp2p/core/network"
	"go.uber.org/goleak"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// These tests measure the whole process, so they run alone.

func liveHeap() int {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestAFloodEvictsNobodyAndMemoryStaysBounded(t *testing.T) {
	b := newSite(t, "b").with(smallLog).start()
	a, c := newSite(t, "a", b).with(smallLog).start(), newSite(t, "c", b).with(smallLog).start()
	b.settles("a:base c:base")
	sites := []*site{a, b, c}
	before := liveHeap()

	const sent, size = 1500, 32 << 10
	ctx, cancel := context.WithTimeout(t.Context(), 4*loopback.Patience)
	defer cancel()
	var work sync.WaitGroup
	for _, s := range sites {
		s.mailbox(Filter{}) // never read
		stream, err := s.SubscribeTo(ctx, onlyMessages)
		must(t, err)
		work.Go(func() {
			// A node or a reader that falls behind may lose messages, but must be told.
			next := map[protocol.ID]int{}
			for accounted := 0; accounted < 2*sent; {
				e, err := stream.Next()
				if err != nil {
					t.Errorf("%s has accounted for %d messages: %v", s.cfg.Name, accounted, err)
					return
				}
				if accounted += max(1, int(e.Missed)); e.Payload != nil {
					number, _ := strconv.Atoi(e.Topic)
					if number < next[e.From] {
						t.Errorf("%s got %d after %d", s.cfg.Name, number, next[e.From]-1)
					}
					next[e.From] = number + 1
				}
			}
		})
	}
	for _, s := range []*site{a, c} {
		work.Go(func() {
			for i, data := 0, noise(size); i < sent; i++ {
				if err := s.Broadcast(ctx, strconv.Itoa(i), data); err != nil {
					t.Errorf("%s, message %d: %v", s.cfg.Name, i, err)
					return
				}
			}
		})
	}
	work.Wait()

	// Each node has a full log and a full backlog, and as much again is slack.
	grown, limit := liveHeap()-before, len(sites)*4*a.cfg.ReplayBytes
	if t.Logf("%d MiB reached each node, and the heap grew by %d MiB", 2*sent*size>>20, grown>>20); grown > limit {
		t.Errorf("the limit is %d MiB", limit>>20)
	}
	b.settles("a:base c:base")
	for _, s := range sites {
		for _, trouble := range []overlay.EventType{overlay.PeerDead, overlay.LinkBroken, overlay.LinkDown} {
			s.neverLogged(string(trouble))
		}
	}
}

func TestCloseEndsEveryCallAndLeavesNoGoroutine(t *testing.T) {
	others := goleak.IgnoreCurrent()
	a := newSite(t, "a").with(withAPI).with(func(c *Config) {
		c.Handlers = []Handler{{Handle: func(ctx context.Context, _ Event) { <-ctx.Done() }}}
	}).start()
	b := newSite(t, "b", a).start()
	a.settles("b:base")

	// The contexts outlast the check, so only Close can end all this.
	ctx := t.Context()
	remote, err := NewClient(a.API()).Events(ctx)
	must(t, err)
	for _, stream := range []*EventStream{remote, a.mailbox(Filter{}).EventStream} {
		go func() {
			for _, err := stream.Next(); err == nil; _, err = stream.Next() {
				continue
			}
		}()
	}
	a.mailbox(Filter{}) // never read or closed
	b.Host().SetStreamHandler(echoProtocol, echo)
	go func(s network.Stream) { _, _ = io.ReadAll(s) }(a.openEcho(b))
	go func() { _, _ = a.Send(ctx, "nobody", "", nil) }()
	go func() {
		for a.Broadcast(ctx, "", noise(1<<16)) == nil {
			continue
		}
	}()
	b.mailbox(onlyMessages).take()

	must(t, a.Close())
	must(t, b.Leave(ctx))
	loopback.Eventually(t, func() error { return goleak.Find(others) })
}
