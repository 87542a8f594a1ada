package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

// plainHTTP is a client that knows nothing of this package.
var plainHTTP = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: loopback.Patience}

// curl makes a request such as "GET /healthz".
func (s *site) curl(request string, data []byte) (code int, header http.Header, text string) {
	s.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequest(method, "http://"+s.API()+path, bytes.NewReader(data))
	must(s.t, err)
	r.Header.Set("Content-Type", "application/octet-stream")
	response, err := plainHTTP.Do(r)
	must(s.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(s.t, err)
	return response.StatusCode, response.Header, string(body)
}

func TestTrafficRoutesAnswerWithTheirStatusCodes(t *testing.T) {
	if testing.Short() {
		t.Skip("this waits out real timeouts")
	}
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	surround(a)
	for _, c := range []struct {
		request    string
		size, code int
		text       string
	}{
		{"POST /v1/broadcast", 0, 202, ""},
		{"POST /v1/broadcast?topic=T", 1 << 20, 202, ""},
		{"POST /v1/broadcast?topic=T", 1<<20 + 1, 413, "1048576"},
		{"POST /v1/broadcast?topic=" + strings.Repeat("t", 256), 1, 400, "255 bytes"},
		{"POST /v1/broadcast?topic=100%", 1, 400, "percent-encode"},
		{"GET /v1/broadcast", 0, 405, ""},
		{"POST /v1/send?to=a&topic=T", 1, 200, `"name":"a"`},
		{"POST /v1/send?to=a&topic=T", 1<<20 + 1, 413, "1048576"},
		{"POST /v1/send?to=a&topic=a;b", 1, 400, "percent-encode"},
		{"POST /v1/send?topic=T", 1, 400, "no target"},
		{"POST /v1/send?to=nobody", 1, 404, "no live node"},
		{"POST /v1/send?to=twin", 1, 409, "give one of these peer IDs"},
		{"POST /v1/send?to=late", 1, 410, "has died"},
		{"GET /v1/trace?to=" + string(a.status().Links[0].ID), 0, 200, `"name":"twin","round_trip_ns":`},
		{"GET /v1/trace?to=twin", 0, 409, "ambiguous"},
		{"GET /v1/trace", 0, 400, "no target"},
		{"GET /v1/events?type=death", 0, 400, "choose from"},
		{"GET /v1/events?topic=100%", 0, 400, "percent-encode"},
	} {
		if code, _, text := a.curl(c.request, make([]byte, c.size)); code != c.code || !strings.Contains(text, c.text) {
			t.Errorf("%s with %d bytes: got %d %s, want %d with %q", c.request, c.size, code, text, c.code, c.text)
		}
	}
}

func TestMessageEventsAreLinesOfJSON(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).start()
	b := newSite(t, "b", a).with(withAPI).start()
	b.settles("a:base")
	response, err := plainHTTP.Get("http://" + b.API() + "/v1/events?type=message&topic=T")
	must(t, err)
	defer response.Body.Close()

	a.curl("POST /v1/broadcast?topic=other", []byte("unwanted"))
	lines := json.NewDecoder(response.Body)
	for data, want := range map[string]string{"": `""`, "\x00\xff\n": `"AP8K"`} {
		a.curl("POST /v1/broadcast?topic=T", []byte(data))
		var line map[string]json.RawMessage
		must(t, lines.Decode(&line))
		if len(line) != 6 || string(line["name"]) != `"a"` || line["time"] == nil || string(line["type"]) != `"message"` || string(line["topic"]) != `"T"` ||
			string(line["from"]) != `"`+string(a.status().ID)+`"` || string(line["data"]) != want {
			t.Errorf("got %s, want the data %s", line, want)
		}
	}
}

// stall holds the node's loop still, until resume is called.
func (s *site) stall() (resume func()) {
	resumed := make(chan struct{})
	s.calls <- func(*loop) { <-resumed }
	resume = sync.OnceFunc(func() { close(resumed) })
	s.t.Cleanup(resume)
	return resume
}

func TestASenderThatOutrunsTheOverlayIsToldToWait(t *testing.T) {
	t.Parallel()
	patient := func(c *Config) { c.Timing.Silence = time.Minute }
	a := newSite(t, "a").with(withAPI).with(smallLog).with(patient).start()
	b := newSite(t, "b", a).with(patient).start()
	a.settles("b:base")
	atB, resume, data := b.mailbox(onlyMessages), b.stall(), noise(256<<10)

	accepted := 0
	code, header, _ := a.curl("POST /v1/broadcast?topic=taken", data)
	for ; code == http.StatusAccepted && accepted*len(data) < a.cfg.ReplayBytes; accepted++ {
		code, header, _ = a.curl("POST /v1/broadcast?topic=taken", data)
	}
	if code != http.StatusTooManyRequests || header.Get("Retry-After") == "" {
		t.Fatalf("after %d messages: %d %v", accepted, code, header)
	}

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if err := a.Broadcast(ctx, "given up", data); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a call that cannot go on returned %v", err)
	}
	time.AfterFunc(100*time.Millisecond, resume)
	must(t, NewClient(a.API()).Broadcast(t.Context(), "waited", data))
	for range accepted {
		atB.wants(a, "taken", data, false)
	}
	atB.wants(a, "waited", data, false)
}

func TestASlowReaderOfTheAPIHoldsUpNobodyAndHearsOfItsLoss(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withAPI).with(smallLog).start()
	stream, err := NewClient(a.API()).EventsOf(t.Context(), onlyMessages)
	must(t, err)
	defer stream.Close()

	// Far more than the backlog and the kernel's buffers hold.
	const sent = 48
	quick, slow, data := a.mailbox(onlyMessages), mailbox{stream, t}, noise(overlay.MaxMessage)
	for range sent {
		must(t, a.Broadcast(t.Context(), "bulk", data))
		quick.wants(a, "bulk", data, false)
	}
	var got, missed uint64
	for got+missed < sent {
		if e := slow.take(); e.Cause == overlay.CauseSlow {
			missed += e.Missed
		} else {
			got++
		}
	}
	if missed == 0 || got+missed != sent {
		t.Errorf("it got %d of %d, and was told of %d missed", got, sent, missed)
	}
	must(t, a.Broadcast(t.Context(), "later", nil))
	slow.wants(a, "later", nil, false)
}
