package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/overlay"
)

func (n *Node) serveQuery(c *api.Call) error {
	filter, err := memberFilterOf(c.Query)
	if err != nil {
		return err
	}
	q := Query{Name: c.Query.Get("name"), Payload: c.Body, Tags: filter.Tags, To: c.Query.Get("to")}
	if text := c.Query.Get("timeout"); text != "" {
		if q.Timeout, err = time.ParseDuration(text); err != nil || q.Timeout <= 0 {
			return fmt.Errorf("%w: the timeout %.40q is not a duration above zero, such as 500ms or 10s", overlay.ErrBadQuery, text)
		}
	}
	replies, err := n.query(c.Context(), q)
	if err != nil {
		return err
	}
	if errors.Is(replies.serve(c), ErrStopped) {
		panic(http.ErrAbortHandler) // a proper end would say that every member is accounted for
	}
	return nil
}

// Query is Node.Query at the daemon.
func (c *Client) Query(ctx context.Context, q Query) (stream *Stream[Reply], err error) {
	if len(q.Payload) > overlay.MaxMessage {
		return nil, api.TooLarge(overlay.MaxMessage)
	}
	if err := q.check(); err != nil {
		return nil, err
	}
	query := url.Values{"name": {q.Name}, "tag": tagPairs(q.Tags), "to": {q.To}}
	if q.Timeout != 0 {
		query.Set("timeout", q.Timeout.String())
	}
	err = whileBusy(ctx, func() (err error) {
		stream, err = openStream[Reply](ctx, c, api.Request{Route: "POST /v1/query", Query: query, Body: q.Payload}, "replies")
		return err
	})
	return stream, err
}

// Request is Node.Request at the daemon.
func (c *Client) Request(ctx context.Context, to, name string, payload []byte) ([]byte, error) {
	return request(ctx, c.Query, Query{To: to, Name: name, Payload: payload})
}
