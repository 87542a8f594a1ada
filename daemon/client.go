package daemon

import (
	"context"
	"fmt"
	"net/http"
	"net/url"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
)

// ErrNoDaemon says that a Client could not connect, or was cut off.
var ErrNoDaemon = api.ErrNoDaemon

// Client talks to a daemon's HTTP API. It holds no connection between calls.
type Client struct{ api api.Client }

// NewClient returns a client for the API at host:port. A wildcard stands for
// this host, so that a daemon and its clients can share one setting.
func NewClient(addr string) *Client { return &Client{api.NewClient(addr)} }

// WithTokenFile returns a client that sends the token in the file, or c itself
// if path is empty.
func (c *Client) WithTokenFile(path string) (*Client, error) {
	if path == "" {
		return c, nil
	}
	token, err := ReadToken(tokenFlag, path)
	if err != nil {
		return nil, invalidError{err}
	}
	return &Client{c.api.WithToken(token)}, nil
}

// Status asks the daemon how it stands.
func (c *Client) Status(ctx context.Context) (overlay.Status, error) {
	status, err := api.Fetch[overlay.Status](ctx, c.api, api.Request{Route: "GET /v1/status"})
	if err == nil && status.ID == "" {
		err = fmt.Errorf("what answers at %s gave no healnode status; check --api", c.api.Addr())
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
	query := url.Values{"type": lists.Retype[string](filter.Types), "topic": filter.Topics}
	lines, err := api.Follow[Event](ctx, c.api, api.Request{Route: "GET /v1/events", Query: query}, "events")
	if err != nil {
		return nil, err
	}
	return &EventStream{next: lines.Next, close: lines.Close}, nil
}

// Leave makes the daemon leave the overlay, and returns once it has.
func (c *Client) Leave(ctx context.Context) error {
	return c.api.Do(ctx, api.Request{Route: "POST /v1/leave"}, http.StatusNoContent)
}

// Diagnose is Node.Diagnose at the daemon.
func (c *Client) Diagnose(ctx context.Context, addrs ...string) ([]Finding, error) {
	found, err := api.Fetch[diagnosis](ctx, c.api, api.Request{Route: "POST /v1/doctor", Query: url.Values{"addr": addrs}})
	return found.Findings, err
}
