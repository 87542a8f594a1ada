package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/overlay"
)

// Broadcast is Node.Broadcast at the daemon. If the daemon's answer does not
// come, the message may or may not have been accepted.
func (c *Client) Broadcast(ctx context.Context, topic string, data []byte) error {
	if len(data) > overlay.MaxMessage {
		return api.TooLarge(overlay.MaxMessage)
	}
	request := api.Request{Route: "POST /v1/broadcast", Query: url.Values{"topic": {topic}}, Body: data}
	return whileBusy(ctx, func() error { return c.blameContext(ctx, c.api.Do(ctx, request, http.StatusAccepted)) })
}

// Send is Node.Send at the daemon.
func (c *Client) Send(ctx context.Context, to, topic string, data []byte) (target overlay.Hop, err error) {
	if len(data) > overlay.MaxMessage {
		return target, api.TooLarge(overlay.MaxMessage)
	}
	request := api.Request{Route: "POST /v1/send", Query: url.Values{"to": {to}, "topic": {topic}}, Body: data}
	err = whileBusy(ctx, func() (err error) {
		target, err = api.Fetch[overlay.Hop](ctx, c.api, request)
		return c.blameContext(ctx, err)
	})
	return target, err
}

// Trace is Node.Trace at the daemon.
func (c *Client) Trace(ctx context.Context, to string) ([]overlay.Hop, error) {
	found, err := api.Fetch[traced](ctx, c.api, api.Request{Route: "GET /v1/trace", Query: url.Values{"to": {to}}})
	return found.Hops, c.blameContext(ctx, err)
}

// blameContext keeps a call that was given up from passing for an absent daemon.
func (c *Client) blameContext(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Cause(ctx)) {
		return fmt.Errorf("the daemon at %s had not answered yet, so the outcome is unknown: %w", c.api.Addr(), ctx.Err())
	}
	return err
}
