package daemon

import (
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
)

const testToken = "0123456789abcdef0123456789abcdef"

func withToken(t *testing.T) func(*Config) {
	return func(c *Config) { c.API, c.APITokenFile = "127.0.0.1:0", writeFile(t, testToken+"\n") }
}

// request calls the API by hand. Headers are a name, then a value, and so on.
func (s *site) request(method, path string, headers ...string) (code int, body string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, "http://"+s.API()+path, nil)
	must(s.t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := plainHTTP.Do(request)
	must(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(s.t, err)
	return response.StatusCode, string(text)
}

func TestWithATokenEveryRouteButHealthNeedsIt(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withToken(t)).start()
	for _, route := range []string{
		"GET /v1/status", "GET /v1/events", "POST /v1/broadcast", "POST /v1/send", "GET /v1/trace", "POST /v1/leave",
		"POST /v1/peers", "DELETE /v1/peers", "POST /v1/doctor", "GET /metrics", "GET /healthz/../v1/status",
	} {
		method, path, _ := strings.Cut(route, " ")
		for _, sent := range []string{"", "Bearer ", "Bearer " + testToken[1:], "Bearer " + testToken + "0", "Basic " + testToken} {
			if code, body := a.request(method, path, "Authorization", sent); code != http.StatusUnauthorized || strings.Contains(body, testToken[1:]) {
				t.Errorf("%s with %q: got %d %s", route, sent, code, body)
			}
		}
	}
	if code, _ := a.request("GET", "/healthz"); code != http.StatusOK {
		t.Errorf("/healthz without the token: got %d", code)
	}

	_, err := NewClient(a.API()).Status(t.Context())
	wantError(t, err, "give --api-token-file")
	client, err := NewClient(a.API()).WithTokenFile(a.cfg.APITokenFile)
	must(t, err)
	must(t, client.Leave(t.Context()))
}

func TestATokenDoesNotExcuseAForeignHostOrOrigin(t *testing.T) {
	t.Parallel()
	a := newSite(t, "a").with(withToken(t)).with(func(c *Config) {
		c.APIHosts, c.Advertise = []string{"api.test"}, []string{"advertised.test"}
	}).start()
	own, err := os.Hostname()
	must(t, err)
	for _, test := range []struct {
		host, origin string
		want         int
	}{
		{"127.0.0.1:1", "", 200},
		{"192.0.2.1:7421", "", 200},
		{"[2001:db8::1]:7421", "", 200},
		{own, "", 200},
		{"API.test.:7421", "", 200},
		{"advertised.test", "", 200},
		{"rebound.test", "", 403},
		{"api.test.rebound.test", "", 403},
		{"api.test", "http://page.test", 403},
	} {
		if code, body := a.request("GET", "/v1/status", "Authorization", "bearer "+testToken, "Host", test.host, "Origin", test.origin); code != test.want {
			t.Errorf("%+v: got %d %s", test, code, body)
		}
	}
}

func TestOnlyAGoodTokenLetsTheAPILeaveLoopback(t *testing.T) {
	cfg := newSite(t, "a").cfg
	cfg.API = "0.0.0.0:7421"
	for text, valid := range map[string]bool{
		testToken:                     true,
		"\ufeff" + testToken + "\r\n": true,
		"\xff\xfe" + strings.Join(strings.Split(testToken, ""), "\x00") + "\x00":   true,
		"\xfe\xff\x00" + strings.Join(strings.Split(testToken+"\r\n", ""), "\x00"): true,
		"":                          false,
		testToken[:minToken-1]:      false,
		testToken + " " + testToken: false,
		testToken + "\x01":          false,
		keyText("a"):                false,
	} {
		cfg.APITokenFile = writeFile(t, text)
		if _, err := cfg.Check(t.Context()); valid && err != nil || !valid && (!errors.Is(err, ErrInvalid) || strings.Contains(err.Error(), testToken[:10])) {
			t.Errorf("%q: got error %v", text, err)
		}
		if token, _ := ReadToken(tokenFlag, cfg.APITokenFile); valid && token != testToken {
			t.Errorf("%q was read as %q", text, token)
		}
	}

	cfg.APITokenFile, cfg.APIHosts = writeFile(t, testToken), []string{"api.test:7421"}
	_, err := cfg.Check(t.Context())
	wantError(t, err, "a host name alone")
	cfg.API, cfg.APITokenFile = "127.0.0.1:7421", ""
	_, err = cfg.Check(t.Context())
	wantError(t, err, "--api-host needs a token")
}
