package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/healnode/healnode/overlay"
)

// Broadcast is Node.Broadcast at the daemon. If the daemon's answer does not
// come, the message may or may not have been accepted.
func (c *Client) Broadcast(ctx context.Context, topic string, data []byte) error {
	if len(data) > overlay.MaxMessage {
		return errTooLarge
	}
	return whileBusy(ctx, func() error {
		body, err := c.call(ctx, http.MethodPost, "/v1/broadcast?"+url.Values{"topic": {topic}}.Encode(), data, http.StatusAccepted)
		if err != nil {
			return c.blameContext(ctx, err)
		}
		return body.Close()
	})
}

// Send is Node.Send at the daemon.
func (c *Client) Send(ctx context.Context, to, topic string, data []byte) (target overlay.Hop, err error) {
	if len(data) > overlay.MaxMessage {
		return target, errTooLarge
	}
	err = whileBusy(ctx, func() (err error) {
		target, err = fetch[overlay.Hop](ctx, c, http.MethodPost, "/v1/send?"+url.Values{"to": {to}, "topic": {topic}}.Encode(), data)
		return c.blameContext(ctx, err)
	})
	return target, err
}

// Trace is Node.Trace at the daemon.
func (c *Client) Trace(ctx context.Context, to string) ([]overlay.Hop, error) {
	found, err := fetch[route](ctx, c, http.MethodGet, "/v1/trace?"+url.Values{"to": {to}}.Encode(), nil)
	return found.Hops, c.blameContext(ctx, err)
}

// blameContext keeps a call that was given up from passing for an absent daemon.
func (c *Client) blameContext(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Cause(ctx)) {
		return fmt.Errorf("the daemon at %s had not answered yet, so the outcome is unknown: %w", c.api, ctx.Err())
	}
	return err
}

// fetch makes a call whose answer is JSON.
func fetch[Answer any](ctx context.Context, c *Client, method, path string, data []byte) (answer Answer, err error) {
	body, err := c.call(ctx, method, path, data, http.StatusOK)
	if err != nil {
		return answer, err
	}
	defer body.Close()
	if err := json.NewDecoder(io.LimitReader(body, maxAnswer)).Decode(&answer); err != nil {
		return answer, fmt.Errorf("what answers at %s is no healnode API (%w); check --api", c.api, err)
	}
	return answer, nil
}

// refusal is an error that a daemon reported. It matches the error that Node
// would have returned. Where several share a status, the text tells them apart.
type refusal struct {
	text string
	code int
}

func (r refusal) Error() string { return r.text }

func (r refusal) Unwrap() (matches []error) {
	for _, known := range refusals {
		if known.code == r.code && strings.HasPrefix(r.text, known.err.Error()) {
			matches = append(matches, known.err)
		}
	}
	if r.code == http.StatusBadRequest {
		matches = append(matches, ErrInvalid)
	}
	return matches
}
