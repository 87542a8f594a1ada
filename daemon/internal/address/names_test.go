package address

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// reply is what a nameserver says of every name, and how late.
type reply struct {
	after time.Duration
	ip    string
	err   error
}

type nameserver struct {
	reply   atomic.Pointer[reply]
	lookups atomic.Int64
}

func (s *nameserver) LookupNetIP(ctx context.Context, _, _ string) ([]netip.Addr, error) {
	s.lookups.Add(1)
	r := s.reply.Load()
	select {
	case <-time.After(r.after):
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if r.err != nil {
		return nil, r.err
	}
	return []netip.Addr{netip.MustParseAddr(r.ip)}, nil
}

func TestLookupsOutliveTheirCallers(t *testing.T) {
	const patience, slow = 2 * time.Second, 5 * time.Second
	gone, down := &net.DNSError{IsNotFound: true}, &net.DNSError{IsTimeout: true}
	synctest.Test(t, func(t *testing.T) {
		server := new(nameserver)
		names := NewNames(server)
		defer names.Close()
		for _, step := range []struct {
			story  string
			server reply
			want   reply
		}{
			{"the first caller gives up", reply{after: slow, ip: "192.0.2.1"}, reply{after: patience, err: ErrSlowLookup}},
			{"the next has its answer at once", reply{after: slow, ip: "192.0.2.2"}, reply{ip: "192.0.2.1"}},
			{"and has renewed it", reply{err: down}, reply{ip: "192.0.2.2"}},
			{"an outage takes no answer away", reply{err: down}, reply{ip: "192.0.2.2"}},
			{"a quick answer is worth the wait", reply{after: time.Millisecond, ip: "192.0.2.3"}, reply{after: time.Millisecond, ip: "192.0.2.3"}},
			{"a late one is not", reply{after: slow, ip: "192.0.2.4"}, reply{after: quickLookup, ip: "192.0.2.3"}},
			{"the name goes", reply{err: gone}, reply{ip: "192.0.2.4"}},
			{"and its answer with it", reply{err: gone}, reply{err: gone}},
		} {
			server.reply.Store(&step.server)
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			start := time.Now()
			ips, err := names.LookupNetIP(ctx, "ip", "db.test")
			cancel()
			if !errors.Is(err, step.want.err) || time.Since(start) != step.want.after || err == nil && ips[0].String() != step.want.ip {
				t.Errorf("%s: got %v, %v after %v; want %+v", step.story, ips, err, time.Since(start), step.want)
			}
			time.Sleep(time.Minute)
		}
	})
}

func TestFreshAnswersAreNeverOld(t *testing.T) {
	const patience, slow = 2 * time.Second, 5 * time.Second
	down := &net.DNSError{IsTimeout: true}
	synctest.Test(t, func(t *testing.T) {
		server := new(nameserver)
		names := NewNames(server)
		defer names.Close()
		for _, step := range []struct {
			story  string
			pause  time.Duration
			server reply
			want   reply
		}{
			{"a quick answer", 0, reply{ip: "192.0.2.1"}, reply{ip: "192.0.2.1"}},
			{"does not outlast an outage", 0, reply{err: down}, reply{err: down}},
			{"nor stand in for a slow one", 0, reply{after: slow, ip: "192.0.2.2"}, reply{err: ErrSlowLookup}},
			{"which serves the next caller", slow, reply{after: slow, ip: "192.0.2.3"}, reply{ip: "192.0.2.2"}},
			{"but none much later", time.Minute, reply{after: slow, ip: "192.0.2.3"}, reply{err: ErrSlowLookup}},
		} {
			time.Sleep(step.pause)
			server.reply.Store(&step.server)
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			ips, err := names.Fresh().LookupNetIP(ctx, "ip", "db.test")
			if cancel(); !errors.Is(err, step.want.err) || err == nil && ips[0].String() != step.want.ip {
				t.Errorf("%s: got %v, %v; want %+v", step.story, ips, err, step.want)
			}
		}
	})
}

func TestPrefetchedNamesAreReady(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := new(nameserver)
		server.reply.Store(&reply{after: 5 * time.Second, ip: "192.0.2.1"})
		names := NewNames(server)
		defer names.Close()
		texts := []string{"192.0.2.9"}
		for i := range 3 * maxPrefetches {
			texts = append(texts, fmt.Sprint("db-", i, ".test"))
		}
		names.Prefetch(Usable(texts))
		names.Prefetch(Usable(texts))
		if synctest.Wait(); server.lookups.Load() != maxPrefetches {
			t.Errorf("%d lookups run at once", server.lookups.Load())
		}
		if time.Sleep(time.Minute); server.lookups.Load() != 3*maxPrefetches {
			t.Errorf("%d lookups were made for %d names", server.lookups.Load(), 3*maxPrefetches)
		}
		start := time.Now()
		for _, addr := range Usable(texts) {
			if _, err := addr.Resolve(t.Context(), names); err != nil || time.Since(start) > 0 {
				t.Fatalf("%s: %v after %v", addr, err, time.Since(start))
			}
		}

		time.Sleep(time.Minute)
		server.reply.Store(&reply{after: 5 * time.Second, ip: "192.0.2.2"})
		moved := Usable(texts[1:2])
		names.Prefetch(moved)
		time.Sleep(time.Minute)
		if ips, err := moved[0].Resolve(t.Context(), names); err != nil || ips[0].Host != "192.0.2.2" {
			t.Errorf("a name that came up again gives %v, %v", ips, err)
		}
	})
}
