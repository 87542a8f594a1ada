package api

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/healnode/healnode/daemon/internal/loopback"
	"github.com/healnode/healnode/overlay"
)

const token = "0123456789abcdef"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start serves the routes, and a health check, to clients with the token.
func start(t *testing.T, change func(*Server), routes ...Route) (*Server, Client) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	health := Route{Pattern: "GET " + HealthPath, Serve: func(c *Call) error { return c.Text("ok") }}
	s := NewServer(l, Access{Token: token}, append(routes, health), slog.New(slog.DiscardHandler))
	if change != nil {
		change(s)
	}
	s.Start()
	t.Cleanup(s.Stop)
	return s, NewClient(s.Addr()).WithToken(token)
}

// send opens a connection, writes text, and reads nothing.
func send(t *testing.T, s *Server, text string) net.Conn {
	conn, err := net.Dial("tcp", s.Addr())
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = io.WriteString(conn, text)
	must(t, err)
	return conn
}

func (s *Server) open() int {
	s.conns.mu.Lock()
	defer s.conns.mu.Unlock()
	return len(s.conns.conns)
}

func (s *Server) awaitOpen(t *testing.T, want int) {
	t.Helper()
	loopback.Eventually(t, func() error {
		if got := s.open(); got != want {
			return fmt.Errorf("%d connections are open, want %d", got, want)
		}
		return nil
	})
}

const (
	headers    = " HTTP/1.1\r\nHost: localhost\r\n"
	authorized = headers + "Authorization: Bearer " + token + "\r\n"
)

// stalls are the ways in which a client can keep the server waiting.
var stalls = map[string]string{
	"nothing":                  "",
	"half a header":            "GET /healthz HTTP/1.1\r\nHo",
	"no body, and no token":    "POST /body" + headers + "Content-Length: 9\r\n\r\n",
	"no body":                  "POST /body" + authorized + "Content-Length: 9\r\n\r\n",
	"no chunk":                 "POST /body" + authorized + "Transfer-Encoding: chunked\r\n\r\n",
	"no body, for health":      "GET /healthz" + headers + "Content-Length: 9\r\n\r\n",
	"no body, for no route":    "POST /none" + authorized + "Content-Length: 9\r\n\r\n",
	"no body, for all options": "OPTIONS *" + headers + "Content-Length: 9\r\n\r\n",
	"no second request":        "GET /healthz" + headers + "\r\n",
	"no reading of the answer": "GET /endless" + authorized + "\r\n",
}

var stallRoutes = []Route{
	{Pattern: "POST /body", MaxBody: 100, Serve: func(c *Call) error { return c.Status(http.StatusNoContent) }},
	{Pattern: "GET /endless", Serve: func(c *Call) error {
		return c.Delegate(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.Copy(w, rand.Reader) }))
	}},
}

func TestClientsThatStallDoNotKeepOthersOut(t *testing.T) {
	for name, text := range stalls {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const limit = 3
			// No deadline may pass, or that would be what made room.
			s, client := start(t, func(s *Server) {
				s.conns.limit, s.conns.writeTimeout, s.http.ReadTimeout, s.http.IdleTimeout = limit, time.Hour, time.Hour, time.Hour
			}, stallRoutes...)
			for range 2 * limit {
				send(t, s, text)
			}
			ctx, cancel := context.WithTimeout(t.Context(), loopback.Patience)
			defer cancel()
			must(t, client.Do(ctx, Request{Route: "POST /body"}, http.StatusNoContent))
			if open := s.open(); open > limit {
				t.Errorf("%d connections are open", open)
			}
		})
	}
}

func TestEveryWaitForAClientHasADeadline(t *testing.T) {
	t.Parallel()
	s, client := start(t, func(s *Server) {
		for _, timeout := range []*time.Duration{&s.conns.writeTimeout, &s.http.ReadTimeout, &s.http.IdleTimeout} {
			*timeout = min(*timeout, time.Second) // none stays none
		}
	}, stallRoutes...)
	for _, text := range stalls {
		send(t, s, text)
	}
	// Connections are accepted in order, so after this all have been.
	must(t, client.Do(t.Context(), Request{Route: "GET /healthz"}, http.StatusOK))
	s.awaitOpen(t, 0)
}

// counting streams the numbers that it is sent.
func counting(numbers <-chan int) Route {
	return Route{Pattern: "GET /count", Waits: true, Serve: func(c *Call) error {
		return c.Lines(func(w io.Writer) (bool, error) {
			select {
			case number := <-numbers:
				_, err := fmt.Fprintln(w, number)
				return false, err
			case <-c.Context().Done():
				return false, c.Context().Err()
			}
		})
	}}
}

func wantLine(t *testing.T, lines *Lines[int], numbers chan<- int) {
	t.Helper()
	numbers <- 7
	if got, err := lines.Next(); got != 7 || err != nil {
		t.Errorf("the stream gave %d, %v", got, err)
	}
}

func TestAStreamOutlastsTheDeadlinesAndAFullServer(t *testing.T) {
	t.Parallel()
	numbers := make(chan int, 1)
	s, client := start(t, func(s *Server) { s.conns.limit, s.http.ReadTimeout = 2, time.Second }, counting(numbers))
	lines, err := Follow[int](t.Context(), client, Request{Route: "GET /count"}, "numbers")
	must(t, err)
	defer lines.Close()
	send(t, s, "")
	_, err = io.ReadAll(send(t, s, "")) // it replaces the first, and then times out
	must(t, err)
	wantLine(t, lines, numbers)
}

func TestCallsThatWaitLeaveRoomForThoseThatDoNot(t *testing.T) {
	t.Parallel()
	s, client := start(t, nil, counting(nil))
	for range maxWaiting {
		_, err := send(t, s, "GET /count"+authorized+"\r\n").Read(make([]byte, 1))
		must(t, err)
	}
	if err := client.Do(t.Context(), Request{Route: "GET /count"}, http.StatusOK); !errors.Is(err, overlay.ErrBusy) {
		t.Errorf("one more got %v", err)
	}
	must(t, client.Do(t.Context(), Request{Route: "GET /healthz"}, http.StatusOK))
}

func TestCallsTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var begun atomic.Int32
		finish := make(chan struct{})
		serve := TakingTurns(2, func(*Call) error {
			begun.Add(1)
			<-finish
			return nil
		})
		ctx, hangUp := context.WithCancel(t.Context())
		for range 5 {
			go func() { _ = serve(&Call{r: new(http.Request).WithContext(ctx)}) }()
		}
		for _, step := range []struct {
			act  func()
			want int32
		}{{func() {}, 2}, {func() { finish <- struct{}{} }, 3}, {hangUp, 3}, {func() { close(finish) }, 3}} {
			step.act()
			if synctest.Wait(); begun.Load() != step.want {
				t.Errorf("%d calls have begun, want %d", begun.Load(), step.want)
			}
		}
	})
}

func TestANewTokenCutsOffTheOld(t *testing.T) {
	t.Parallel()
	numbers, count := make(chan int, 1), Request{Route: "GET /count"}
	s, client := start(t, nil, counting(numbers))
	lines, err := Follow[int](t.Context(), client, count, "numbers")
	must(t, err)
	defer lines.Close()
	s.SetAccess(Access{Token: token, Names: []string{"api.test"}})
	wantLine(t, lines, numbers)

	s.SetAccess(Access{Token: "another"})
	s.awaitOpen(t, 0)
	_, err = lines.Next()
	if err == nil || !strings.Contains(err.Error(), "broke off") {
		t.Errorf("the old stream gave %v", err)
	}
	if err := client.Do(t.Context(), count, http.StatusOK); !errors.Is(err, errUnauthorized) {
		t.Errorf("the old token got %v", err)
	}
	must(t, client.WithToken("another").Do(t.Context(), count, http.StatusOK))
}
