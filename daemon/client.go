package daemon

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// maxAnswer is the most bytes that a Client reads for one status or event.
const maxAnswer = 16 * protocol.MaxFrame

// ErrNoDaemon says that a Client could not connect, or was cut off.
var ErrNoDaemon = errors.New("no daemon answers")

// Client talks to a daemon's HTTP API. It holds no connection between calls.
type Client struct {
	api   string
	token string
	http  *http.Client
}

// NewClient returns a client for the API at host:port. A wildcard stands for
// this host, so that a daemon and its clients can share one setting.
func NewClient(api string) *Client {
	api = strings.TrimSuffix(strings.TrimPrefix(api, "http://"), "/")
	if host, port, err := net.SplitHostPort(api); err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		api = net.JoinHostPort("127.0.0.1", port) // Go binds both families for any wildcard
	}
	return &Client{
		api: api,
		http: &http.Client{
			Transport:     &http.Transport{DisableKeepAlives: true}, // and no proxy
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
}

// WithTokenFile returns a client that sends the token in the file, or c itself
// if path is empty.
func (c *Client) WithTokenFile(path string) (*Client, error) {
	if path == "" {
		return c, nil
	}
	token, err := readToken(path)
	if err != nil {
		return nil, invalidError{err}
	}
	return &Client{api: c.api, token: token, http: c.http}, nil
}

// Status asks the daemon how it stands.
func (c *Client) Status(ctx context.Context) (overlay.Status, error) {
	status, err := fetch[overlay.Status](ctx, c, http.MethodGet, "/v1/status", nil)
	if err == nil && status.ID == "" {
		err = fmt.Errorf("what answers at %s gave no healnode status; check --api", c.api)
	}
	return status, err
}

// Events subscribes to the daemon's events until ctx ends. No event after its
// return is missed.
func (c *Client) Events(ctx context.Context) (*EventStream, error) {
	return c.EventsOf(ctx, Filter{})
}

// EventsOf is Events for some events only.
func (c *Client) EventsOf(ctx context.Context, filter Filter) (*EventStream, error) {
	query := url.Values{"type": retype[string](filter.Types), "topic": filter.Topics}
	body, err := c.call(ctx, http.MethodGet, "/v1/events?"+query.Encode(), nil, http.StatusOK)
	if err != nil {
		return nil, err
	}
	lines := bufio.NewScanner(body)
	lines.Buffer(nil, maxAnswer)
	next := func() (event Event, err error) {
		if lines.Scan() {
			err = json.Unmarshal(lines.Bytes(), &event)
		} else if err = lines.Err(); err == nil {
			return event, io.EOF
		}
		if err != nil {
			err = fmt.Errorf("the events of the daemon at %s broke off: %w", c.api, cmp.Or(ctx.Err(), err))
		}
		return event, err
	}
	return &EventStream{next: next, close: func() { _ = body.Close() }}, nil
}

// Leave makes the daemon leave the overlay, and returns once it has.
func (c *Client) Leave(ctx context.Context) error {
	body, err := c.call(ctx, http.MethodPost, "/v1/leave", nil, http.StatusNoContent)
	if err != nil {
		return err
	}
	return body.Close()
}

// Diagnose is Node.Diagnose at the daemon.
func (c *Client) Diagnose(ctx context.Context, addrs ...string) ([]Finding, error) {
	found, err := fetch[diagnosis](ctx, c, http.MethodPost, "/v1/doctor?"+url.Values{"addr": addrs}.Encode(), nil)
	return found.Findings, err
}

func (c *Client) call(ctx context.Context, method, path string, data []byte, want int) (io.ReadCloser, error) {
	if _, err := splitAPI(c.api); err != nil {
		return nil, invalidError{err}
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://"+c.api+path, bytes.NewReader(data))
	if err != nil {
		return nil, invalidError{fmt.Errorf("--api %q: %w", c.api, err)}
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok && ctx.Err() != nil {
		return nil, fmt.Errorf("no answer from %s in time (%w); the daemon may be frozen, or may yet do as it was asked", c.api, failure.Err)
	} else if ok {
		return nil, fmt.Errorf(`%w at %s (%w); start one with "healnode run", or give its --api`, ErrNoDaemon, c.api, failure.Err)
	}
	if response.StatusCode == want {
		return response.Body, nil
	}
	defer response.Body.Close()
	var failure apiError
	if json.NewDecoder(io.LimitReader(response.Body, 4096)).Decode(&failure) != nil || failure.Error == "" {
		return nil, fmt.Errorf("what answers at %s (%s) is no healnode API; check --api", c.api, response.Status)
	}
	return nil, refusal{failure.Error, response.StatusCode}
}
