package watch

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon"
)

const token = "0123456789abcdef"

// ask makes a request such as "GET /". Headers come as names and values.
func ask(t *testing.T, s *server, what string, headers ...string) (http.Header, int) {
	t.Helper()
	method, path, _ := strings.Cut(what, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, s.url+path, nil)
	must(t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return response.Header, response.StatusCode
}

func TestWhoIsServed(t *testing.T) {
	p := newPuppets(t, "star:3")
	open, locked := p.serve(Options{}), p.serve(Options{Token: token, Hosts: []string{"view.example"}})
	const auth, bearer = "Authorization", "Bearer " + token
	for _, test := range []struct {
		server  *server
		what    string
		headers []string
		want    int
	}{
		{open, "GET /", nil, 200},
		{open, "GET /v1/frames", []string{"Host", "localhost:7480", "Origin", "http://localhost:7480"}, 200},
		{open, "GET /v1/nodes/0", []string{"Host", "[::1]:7480"}, 200},
		{open, "GET /", []string{"Host", "rebound.example"}, 403},
		{open, "GET /v1/frames", []string{"Host", "localhost.rebound.example"}, 403},
		{open, "GET /v1/frames", []string{"Host", "192.0.2.7:7480"}, 403},
		{open, "GET /v1/frames", []string{"Origin", "http://other.example"}, 403},
		{open, "GET /v1/frames", []string{"Origin", "http://127.0.0.1:1"}, 403},
		{open, "GET /v1/frames", []string{"Origin", "null"}, 403},
		{open, "POST /v1/nodes/0/kill", nil, 403},
		{open, "POST /v1/nodes/0/trace/1", nil, 403},
		{open, "GET /v1/nodes/0/kill", nil, 404},
		{open, "GET /v1/nodes/nobody", nil, 404},
		{open, "GET /v1/repairs/one", nil, 404},
		{open, "GET /%2e%2e/server.go", nil, 404},

		{locked, "GET /main.js", nil, 200},
		{locked, "GET /v1/frames", nil, 401},
		{locked, "GET /v1/repairs/1", nil, 401},
		{locked, "GET /v1/nodes/0", []string{auth, bearer + "0"}, 401},
		{locked, "POST /v1/nodes/0/kill", nil, 401},
		{locked, "POST /v1/nodes/0/trace/1", nil, 401},
		{locked, "GET /v1/frames", []string{auth, bearer}, 200},
		{locked, "GET /v1/nodes/0", []string{auth, bearer, "Host", "192.0.2.7:7480"}, 200},
		{locked, "GET /v1/nodes/0", []string{auth, bearer, "Host", "view.example", "Origin", "https://view.example"}, 200},
		{locked, "GET /v1/nodes/0", []string{auth, bearer, "Host", "rebound.example"}, 403},
		{locked, "GET /v1/nodes/0", []string{auth, bearer, "Origin", "https://other.example"}, 403},
	} {
		header, code := ask(t, test.server, test.what, test.headers...)
		if code != test.want || header.Get("Content-Security-Policy") != policy {
			t.Errorf("%s with %q: %d, want %d, and the headers %v", test.what, test.headers, code, test.want, header)
		}
	}
}

func TestOnlyATokenOrAKeylessContainerGoesBeyondLoopback(t *testing.T) {
	for _, test := range []struct {
		options     Options
		inContainer bool
		want        string
	}{
		{Options{}, true, "127.0.0.1:7480"},
		{Options{Listen: "[::1]:80"}, false, "[::1]:80"},
		{Options{Listen: ":80"}, true, ""},
		{Options{Listen: "192.0.2.7:80"}, false, ""},
		{Options{Listen: ":80", Token: token}, false, ":80"},
		{Options{Listen: ":80", Token: "short"}, false, ""},
		{Options{Compose: true}, true, "0.0.0.0:7480"},
		{Options{Compose: true}, false, ""},
		{Options{Compose: true, KeyFile: "swarm.key"}, true, ""},
	} {
		_, addr, err := newGuard(test.options, test.inContainer)
		if refused := errors.Is(err, daemon.ErrInvalid); refused != (test.want == "") || !refused && addr != test.want {
			t.Errorf("%+v: %q, %v", test, addr, err)
		}
	}
}

func TestPagesAreLimited(t *testing.T) {
	s := newPuppets(t, "star:3").serve(Options{})
	for i := range maxClients + 1 {
		if _, code := ask(t, s, "GET /v1/frames"); (code == http.StatusOK) != (i < maxClients) {
			t.Errorf("page %d got %d", i+1, code)
		}
	}
}
