package daemon

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

// knows waits until the node lists exactly these members, as "name:status", and has so
// many dead edges.
func (s *site) knows(want string, deadEdges int) {
	s.t.Helper()
	loopback.Eventually(s.t, func() error {
		list, err := s.Members(s.t.Context(), MemberFilter{})
		got := strings.Join(lists.Map(list.Members, func(m Member) string { return m.Name + ":" + string(m.Status) }), " ")
		if dead := s.status().DeadEdges; err == nil && (got != want || len(dead) != deadEdges) {
			err = fmt.Errorf("%s lists %q and the dead edges %v, want %q and %d", s.cfg.Name, got, dead, want, deadEdges)
		}
		return err
	})
}

func TestARetirementReachesANodeThatWasDown(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	b := newSite(t, "b", a).start()
	c := newSite(t, "c", a, b).start()
	a.knows("a:alive b:alive c:alive", 0)
	b.settles("a:base c:base")
	client := NewClient(a.API())
	for name, want := range map[string]error{"c": overlay.ErrAlive, "a": overlay.ErrAlive, "d": overlay.ErrUnknown, "": ErrInvalid} {
		if err := client.Retire(t.Context(), name); !errors.Is(err, want) {
			t.Errorf("retiring %q gave %v, want %v", name, err, want)
		}
	}

	b.crash()
	c.crash()
	a.knows("a:alive b:failed c:failed", 2)
	must(t, client.Retire(t.Context(), "c"))
	a.knows("a:alive b:failed", 1)
	b.start().knows("a:alive b:alive", 0)
}

func TestSurvivorsOfARetiredHubSaveAnEdgeToEachOther(t *testing.T) {
	t.Parallel()
	hub := newSite(t, "hub").with(withAPI).start()
	a, b := newSite(t, "a", hub).start(), newSite(t, "b", hub).start()
	awaitCensus(t, a.Census, "a b hub")
	hub.settles("a:base b:base")
	must(t, NewClient(hub.API()).LeaveAndRetire(t.Context()))
	for _, s := range []*site{a, b} {
		s.knows("a:alive b:alive", 0)
	}
	a.settles("b:base+healing")
	b.settles("a:base+healing")

	a.crash()
	b.crash()
	a.cfg.Peers, b.cfg.Peers = nil, nil
	a.start()
	b.start().settles("a:base")
}

func TestANameThatFitsALiveAndADeadMember(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").start()
	old := newSite(t, "db", a).start()
	a.knows("a:alive db:alive", 0)
	a.settles("db:base")
	old.crash()
	a.knows("a:alive db:failed", 1)
	successor := newSite(t, "db", a).start()
	successor.settles("a:base")
	awaitCensus(t, a.Census, "a db")

	hops, err := a.Trace(t.Context(), "db")
	if must(t, err); hops[0].ID != successor.status().ID {
		t.Errorf("the trace went to %v", hops)
	}
	must(t, a.Retire(t.Context(), "db"))
	a.knows("a:alive db:alive", 0)
	successor.knows("a:alive db:alive", 0)
}

func TestANodeStaysIfItCannotRetire(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).with(func(c *Config) { c.NoMembers = true }).start()
	for _, err := range []error{a.LeaveAndRetire(t.Context()), NewClient(a.API()).LeaveAndRetire(t.Context()), a.Retire(t.Context(), "b")} {
		if !errors.Is(err, overlay.ErrNoMembers) {
			t.Errorf("got %v", err)
		}
	}
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	for value, want := range map[string]int{"true": http.StatusConflict, "perhaps": http.StatusBadRequest} {
		response, err := client.Post("http://"+a.API()+"/v1/leave?retire="+value, "", nil)
		must(t, err)
		if must(t, response.Body.Close()); response.StatusCode != want {
			t.Errorf("retire=%s gave %s", value, response.Status)
		}
	}
	a.settles("")
}
