package api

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

	"github.com/healnode/healnode/protocol"
)

const (
	// maxAnswer is the most bytes that a Client reads for one answer or line.
	maxAnswer = 16 * protocol.MaxFrame
	// maxFailure has room for an error that quotes the longest request, escaped.
	maxFailure = 256 << 10
)

// Client calls the API of one daemon. It holds no connection between calls.
type Client struct {
	addr, token string
	http        *http.Client
}

// Request is a call to make.
type Request struct {
	// Route is the Pattern of the route.
	Route string
	Query url.Values
	Body  []byte
}

// NewClient returns a client for the API at host:port. A wildcard stands for this host.
func NewClient(addr string) Client {
	addr = strings.TrimSuffix(strings.TrimPrefix(addr, "http://"), "/")
	if host, port, err := net.SplitHostPort(addr); err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		addr = net.JoinHostPort("127.0.0.1", port) // Go binds both families for any wildcard
	}
	return Client{
		addr: addr,
		http: &http.Client{
			Transport:     &http.Transport{DisableKeepAlives: true}, // and no proxy
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
}

// Addr returns the host:port that the client calls.
func (c Client) Addr() string { return c.addr }

// WithToken returns a client that sends the token.
func (c Client) WithToken(token string) Client {
	c.token = token
	return c
}

// Do makes a call whose answer is the wanted status and no more.
func (c Client) Do(ctx context.Context, r Request, want int) error {
	body, err := c.call(ctx, r, want)
	if err != nil {
		return err
	}
	return body.Close()
}

// Fetch makes a call whose answer is JSON.
func Fetch[Answer any](ctx context.Context, c Client, r Request) (answer Answer, err error) {
	body, err := c.call(ctx, r, http.StatusOK)
	if err != nil {
		return answer, err
	}
	defer body.Close()
	if err := json.NewDecoder(io.LimitReader(body, maxAnswer)).Decode(&answer); err != nil {
		return answer, fmt.Errorf("what answers at %s is no healnode API (%w); check --api", c.addr, err)
	}
	return answer, nil
}

// Lines reads an answer that is lines of JSON.
type Lines[Line any] struct {
	body    io.Closer
	scanner *bufio.Scanner
	explain func(error) error
}

// Follow makes a call whose answer is lines of JSON. Errors call them what.
func Follow[Line any](ctx context.Context, c Client, r Request, what string) (*Lines[Line], error) {
	body, err := c.call(ctx, r, http.StatusOK)
	if err != nil {
		return nil, err
	}
	scanner := bufio.NewScanner(body)
	scanner.Buffer(nil, maxAnswer)
	return &Lines[Line]{body, scanner, func(err error) error {
		return fmt.Errorf("the %s of the daemon at %s broke off: %w", what, c.addr, cmp.Or(ctx.Err(), err))
	}}, nil
}

// Next waits for a line. After the last, the error is io.EOF.
func (l *Lines[Line]) Next() (line Line, err error) {
	if l.scanner.Scan() {
		err = json.Unmarshal(l.scanner.Bytes(), &line)
	} else if err = l.scanner.Err(); err == nil {
		return line, io.EOF
	}
	if err != nil {
		err = l.explain(err)
	}
	return line, err
}

// Close ends the call, and any Next that is waiting.
func (l *Lines[Line]) Close() { _ = l.body.Close() }

func (c Client) call(ctx context.Context, r Request, want int) (io.ReadCloser, error) {
	if _, err := HostOf(c.addr); err != nil {
		return nil, Mark(err, ErrInvalid)
	}
	method, path, _ := strings.Cut(r.Route, " ")
	if len(r.Query) > 0 {
		path += "?" + r.Query.Encode()
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://"+c.addr+path, bytes.NewReader(r.Body))
	if err != nil {
		return nil, Mark(fmt.Errorf("--api %q: %w", c.addr, err), ErrInvalid)
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok && ctx.Err() != nil {
		return nil, fmt.Errorf("no answer from %s in time (%w); the daemon may be frozen, or may yet do as it was asked", c.addr, failed.Err)
	} else if ok {
		return nil, fmt.Errorf(`%w at %s (%w); start one with "healnode run", or give its --api`, ErrNoDaemon, c.addr, failed.Err)
	}
	if response.StatusCode == want {
		return response.Body, nil
	}
	defer response.Body.Close()
	f := failure{status: response.StatusCode}
	if json.NewDecoder(io.LimitReader(response.Body, maxFailure)).Decode(&f) != nil || f.Text == "" {
		err := fmt.Errorf("what answers at %s (%s) is no healnode API, or one too old for this call; check --api", c.addr, response.Status)
		return nil, Mark(err, errors.ErrUnsupported)
	}
	return nil, f
}
