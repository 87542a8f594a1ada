package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/broker"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

// following is a Follow in the background, and what it has heard.
type following struct {
	mu     sync.Mutex
	news   []News
	ending error
}

func startFollowing(t *testing.T, s *site) *following {
	observer, err := NewObserver(s.cfg.KeyFile)
	must(t, err)
	f := new(following)
	var running sync.WaitGroup
	running.Go(func() {
		err := observer.Follow(t.Context(), "", s.cfg.Listen, func(news News) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.news = append(f.news, news)
		})
		f.mu.Lock()
		defer f.mu.Unlock()
		f.ending = err
	})
	t.Cleanup(func() {
		running.Wait()
		must(t, observer.Close())
	})
	f.await(t, "any news", func(News) bool { return true })
	return f
}

func (f *following) await(t *testing.T, what string, matches func(News) bool) (found News) {
	t.Helper()
	loopback.Eventually(t, func() error {
		f.mu.Lock()
		defer f.mu.Unlock()
		i := slices.IndexFunc(f.news, matches)
		if i < 0 {
			return fmt.Errorf("%s is not among %d news; Follow returned %w", what, len(f.news), f.ending)
		}
		found = f.news[i]
		return nil
	})
	return found
}

func TestAFollowerHearsOfADeathAndIsNoMember(t *testing.T) {
	t.Parallel()
	a, b, _ := startLine(t)
	f := startFollowing(t, a)
	a.settles("b:base")

	before := time.Now()
	b.crash()
	isVerdict := func(e Event) bool { return e.Type == overlay.PeerDead }
	news := f.await(t, "a verdict", func(n News) bool { return slices.ContainsFunc(n.Events, isVerdict) })
	verdict := news.Events[slices.IndexFunc(news.Events, isVerdict)]
	if verdict.Name != "b" || verdict.Cause != overlay.CauseCrash {
		t.Errorf("got %+v", verdict)
	}
	if verdict.Time.Before(before.Add(-news.Doubt)) || verdict.Time.After(time.Now()) {
		t.Errorf("the verdict came %v after the crash, give or take %v", verdict.Time.Sub(before), news.Doubt)
	}
	f.await(t, "the repair", func(n News) bool { return n.Changed && links(n.Status) == "c:healing" })
	f.await(t, "a heartbeat", func(n News) bool { return !n.Changed && links(n.Status) == "c:healing" })

	a.crash()
	loopback.Eventually(t, func() error {
		f.mu.Lock()
		defer f.mu.Unlock()
		if f.ending == nil {
			return errors.New("the node is gone, and Follow goes on")
		}
		return nil
	})
}

func TestAFollowerCountsBroadcastsAndHearsOfRoutes(t *testing.T) {
	t.Parallel()
	a, _, c := startLine(t)
	f := startFollowing(t, a)
	for range 3 {
		must(t, a.Broadcast(t.Context(), "secret", []byte("secret")))
	}
	_, err := c.Send(t.Context(), "a", "secret", []byte("secret"))
	must(t, err)
	a.events.Publish(broker.Event{Event: overlay.Event{Type: overlay.Gap, Cause: overlay.CauseOutage}})
	hops, err := a.Trace(t.Context(), "c")
	must(t, err)

	if news := f.await(t, "a route", func(n News) bool { return len(n.Route) > 0 }); !slices.Equal(news.Route, hops) || news.Span <= 0 {
		t.Errorf("got %+v after %v, want %+v", news.Route, news.Span, hops)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	var delivered, gaps uint64
	for _, news := range f.news {
		delivered, gaps = delivered+news.Delivered, gaps+news.Gaps
		if slices.ContainsFunc(news.Events, func(e Event) bool { return e.Type == overlay.MessageReceived }) {
			t.Errorf("a message is among %+v", news.Events)
		}
	}
	if delivered != 3 || gaps != 1 {
		t.Errorf("%d deliveries and %d gaps", delivered, gaps)
	}
}

func TestAFollowerOutlastsTheGraceOfIdleConnections(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	t.Parallel()
	a := newSite(t, "a").with(func(c *Config) { c.Timing.Dial = 500 * time.Millisecond }).start()
	f := startFollowing(t, a)
	reaped := time.Now().Add(6 * a.cfg.Timing.Dial)
	heard := 0
	f.await(t, "news after the reaper's round", func(News) bool {
		if time.Now().Before(reaped) {
			heard = len(f.news)
		}
		return len(f.news) > heard
	})
}

func TestFollowersAreLimitedAndNeedTheKey(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(func(c *Config) { c.KeyFile = writeFile(t, keyText("a")) }).start()
	refused := func(keyFile, addr string) error {
		observer, err := NewObserver(keyFile)
		must(t, err)
		defer observer.Close()
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		return observer.Follow(ctx, "", []string{addr}, func(News) {
			t.Error("the node answered")
			cancel()
		})
	}
	wantError(t, refused("", a.addr()), "wrong key")
	if err := refused("", "db:x"); !errors.Is(err, ErrInvalid) {
		t.Errorf("a bad address gave %v", err)
	}
	for range maxFollowers {
		startFollowing(t, a)
	}
	wantError(t, refused(a.cfg.KeyFile, a.addr()), "no news")
}

func TestAFarClockGoesByItsQuickestRoundTrip(t *testing.T) {
	const ms = time.Millisecond
	var clock farClock
	zero := time.Now()
	exchange := func(at, out, back time.Duration) clockReading {
		return clock.read(zero.Add(at), at+out, at+out+time.Second, zero.Add(at+out+time.Second+back))
	}
	exchange(0, 300*ms, 10*ms)
	exchange(2*time.Second, 10*ms, 10*ms)
	if got := exchange(4*time.Second, 10*ms, 500*ms); !got.zero.Equal(zero) || got.doubt != 10*ms {
		t.Errorf("off by %v, with a doubt of %v", got.zero.Sub(zero), got.doubt)
	}
	var got clockReading
	for range maxClockReadings {
		got = exchange(time.Minute, 20*ms, 60*ms)
	}
	if off := got.zero.Sub(zero); off != 20*ms || got.doubt != 40*ms {
		t.Errorf("once the quick trip is old: off by %v, with a doubt of %v", off, got.doubt)
	}
}
