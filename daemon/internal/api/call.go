package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
)

// Call is a request that the guard has passed, and whose body has arrived.
type Call struct {
	Query url.Values
	Body  []byte

	w    http.ResponseWriter
	r    *http.Request
	conn *conn
}

func readCall(route Route, w http.ResponseWriter, r *http.Request) (c *Call, err error) {
	c = &Call{w: w, r: r, conn: connOf(r)}
	// URL.Query drops in silence what it cannot parse, which would send a message
	// with no topic.
	if c.Query, err = url.ParseQuery(r.URL.RawQuery); err != nil {
		return nil, Mark(fmt.Errorf("%w; percent-encode the values in the query", err), ErrInvalid)
	}
	limit := cmp.Or(route.MaxBody, maxIgnored)
	if body := http.MaxBytesReader(w, r.Body, int64(limit)); route.MaxBody > 0 {
		c.Body, err = io.ReadAll(body)
	} else {
		_, err = io.Copy(io.Discard, body)
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, TooLarge(limit)
	} else if err != nil {
		return nil, Mark(fmt.Errorf("the request broke off, and nothing was done: %w", err), ErrInvalid)
	}
	return c, nil
}

// Context ends when the client goes away.
func (c *Call) Context() context.Context { return c.r.Context() }

// Answer sends body as JSON, with status 200. Like the other ways to answer, it
// returns nil for Serve to return: a client that has gone cannot be told so.
func Answer[Body any](c *Call, body Body) error {
	writeJSON(c.w, http.StatusOK, body)
	return nil
}

// Status answers with a status and no body.
func (c *Call) Status(status int) error {
	c.w.WriteHeader(status)
	return nil
}

// Text answers with one line of plain text.
func (c *Call) Text(line string) error {
	_, _ = fmt.Fprintln(c.w, line)
	return nil
}

// Delegate has another handler answer.
func (c *Call) Delegate(h http.Handler) error {
	h.ServeHTTP(c.w, c.r)
	return nil
}

// Lines answers with lines of JSON, for as long as next writes one and returns no
// error. Lines go out together until next reports that no more are ready.
//
// These writes have no deadline, as a reader may pause and go on later. So the
// route must be one that Waits, and must bound what it keeps for a slow reader.
func (c *Call) Lines(next func(io.Writer) (more bool, err error)) error {
	c.conn.enter(streaming)
	c.w.Header().Set("Content-Type", "application/x-ndjson")
	control := http.NewResponseController(c.w)
	for err := control.Flush(); err == nil && c.r.Method != http.MethodHead; {
		var more bool
		if more, err = next(c.w); err == nil && !more {
			err = control.Flush()
		}
	}
	return nil
}

// Abort closes the connection, which ends any write to it. Any goroutine may call it.
func (c *Call) Abort() { _ = c.conn.Close() }

func writeJSON[Body any](w http.ResponseWriter, status int, body Body) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}
