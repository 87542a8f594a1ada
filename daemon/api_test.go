package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/broker"
	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

func withAPI(c *Config) { c.API = "127.0.0.1:0" }

func TestClientFollowsANodeUntilItLeaves(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	client := NewClient(a.API())
	stream, err := client.Events(t.Context())
	must(t, err)
	defer stream.Close()

	before := time.Now()
	b := newSite(t, "b", a).start()
	event, err := stream.Next()
	must(t, err)
	if event.Type != overlay.LinkUp || event.Name != "b" || event.Peer != b.status().ID || event.Time.Before(before) {
		t.Errorf("the first event is %+v", event)
	}
	status, err := client.Status(t.Context())
	if err != nil || status.Name != "a" || links(status) != "b:base" {
		t.Errorf("the status is %+v, %v", status, err)
	}

	must(t, client.Leave(t.Context()))
	b.logs(1, "peer-left")
	for err == nil {
		_, err = stream.Next()
	}
	if !errors.Is(err, io.EOF) {
		t.Errorf("the events ended with %v", err)
	}
	_, err = client.Status(t.Context())
	wantError(t, err, "no daemon answers")
	a.cfg.API = a.API()
	a.start() // its directory and ports are free
}

func TestAPIRefusesWebPages(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	for _, test := range []struct {
		method, path, host, origin string
		want                       int
	}{
		{"GET", "/healthz", "localhost:1", "", 200},
		{"GET", "/v1/status", "[::1]:1", "http://[::1]:1", 200},
		{"GET", "/v1/status", "rebound.test:1", "", 403},
		{"GET", "/v1/events", "127.0.0.1.rebound.test", "", 403},
		{"POST", "/v1/leave", a.API(), "http://page.test", 403},
		{"POST", "/v1/leave", a.API(), "http://localhost:3000", 403},
		{"POST", "/v1/leave", a.API(), "null", 403},
		{"GET", "/v1/leave", a.API(), "", 405},
	} {
		request, err := http.NewRequestWithContext(t.Context(), test.method, "http://"+a.API()+test.path, nil)
		must(t, err)
		request.Host = test.host
		request.Header.Set("Origin", test.origin)
		response, err := plainHTTP.Do(request)
		must(t, err)
		must(t, response.Body.Close())
		if response.StatusCode != test.want {
			t.Errorf("%+v: got %s", test, response.Status)
		}
	}
	a.settles("")
}

func TestClientNoticesAnotherServer(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "{}") }))
	defer server.Close()
	_, err := NewClient(server.URL).Status(t.Context())
	wantError(t, err, "check --api")
	wantError(t, NewClient(server.URL).Leave(t.Context()), "check --api")
}

func TestClientTellsAFrozenDaemonFromAnAbsentOne(t *testing.T) {
	addr := loopback.FreeAddr(t)
	if _, err := NewClient(addr).Status(t.Context()); !errors.Is(err, ErrNoDaemon) {
		t.Errorf("an absent daemon gives %v", err)
	}
	loopback.Freeze(t, addr)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := NewClient(addr).Status(ctx); errors.Is(err, ErrNoDaemon) || !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a frozen daemon gives %v", err)
	}
}

func TestSubscribersAreBounded(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	var last *EventStream
	for range broker.MaxSubscribers {
		var err error
		last, err = NewClient(a.API()).Events(t.Context())
		must(t, err)
	}
	_, err := NewClient(a.API()).Events(t.Context())
	wantError(t, err, "subscribers")
	must(t, last.Close())
	loopback.Eventually(t, func() error {
		_, err := a.Subscribe(t.Context())
		return err
	})
}

func TestEventTimeHasNineDigits(t *testing.T) {
	at := time.Date(2030, 1, 2, 4, 4, 5, 0, time.FixedZone("", 3600))
	got, err := json.Marshal(Event{at, overlay.Event{Type: overlay.PeerDead, Peer: "p", Name: "n"}})
	if want := `{"time":"2030-01-02T03:04:05.000000000Z","type":"peer-dead","peer":"p","name":"n"}`; string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestWarningsAreBounded(t *testing.T) {
	var w warnings
	for i := range 3 * maxWarnedSubjects {
		w.isNew(fmt.Sprint(i), "cause")
		w.isNew("one", fmt.Sprint(i))
	}
	if len(w.said) > maxWarnedSubjects || len(w.said["one"]) > maxWarnedCauses {
		t.Errorf("%d subjects, and %d causes for one", len(w.said), len(w.said["one"]))
	}
}
