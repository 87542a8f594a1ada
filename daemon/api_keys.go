package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strconv"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/netkey"
)

func (n *Node) keyRoutes() []api.Route {
	return []api.Route{
		{Pattern: "GET /v1/keys", Serve: n.serveKeys, Waits: true},
		{Pattern: "POST /v1/keys/rotate", Serve: n.serveRotate, Waits: true, MaxBody: maxSecretFile},
	}
}

type keyList struct {
	Members []MemberKeys `json:"members"`
}

func (n *Node) serveKeys(c *api.Call) error {
	members, err := n.Keys(c.Context())
	if err != nil {
		return err
	}
	return api.Answer(c, keyList{members})
}

// rotationLine is a line of the answer to a rotation. The last has no Progress.
type rotationLine struct {
	Progress *RotationProgress `json:"progress,omitempty"`
	Result   *Rotation         `json:"result,omitempty"`
	Error    string            `json:"error,omitempty"`
	// Overtaken says that Error is ErrOvertaken.
	Overtaken bool `json:"overtaken,omitempty"`

	err error
}

func (n *Node) serveRotate(c *api.Call) error {
	secret, err := decodeKey(c.Body)
	if err != nil {
		return invalidError{fmt.Errorf("the body holds no network key: %w", err)}
	}
	key, err := netkey.FromBytes(secret)
	if err != nil {
		return err
	}
	opts := RotateOptions{Exclude: c.Query["exclude"]}
	if c.Query.Has("force") {
		if opts.Force, err = strconv.ParseBool(c.Query.Get("force")); err != nil {
			return invalidError{errors.New("force must be true or false")}
		}
	}

	// A reader that falls behind misses some progress, and never holds the rotation up.
	progress, last := make(chan rotationLine, 64), make(chan rotationLine, 1)
	opts.Progress = func(p RotationProgress) {
		select {
		case progress <- rotationLine{Progress: &p}:
		default:
		}
	}
	go func() {
		defer close(progress)
		if result, err := n.rotate(c.Context(), key, opts); err != nil {
			last <- rotationLine{Error: err.Error(), Overtaken: errors.Is(err, ErrOvertaken), err: err}
		} else {
			last <- rotationLine{Result: &result}
		}
	}()
	next := func() rotationLine {
		if line, ok := <-progress; ok {
			return line
		}
		return <-last
	}

	line := next()
	if line.err != nil { // it did not start, so the status can say why
		return line.err
	}
	sent := false
	return c.Lines(func(w io.Writer) (more bool, err error) {
		if sent && line.Progress == nil {
			return false, io.EOF
		} else if sent {
			line = next()
		}
		sent = true
		return len(progress) > 0, json.NewEncoder(w).Encode(line)
	})
}

// Keys is Node.Keys at the daemon.
func (c *Client) Keys(ctx context.Context) ([]MemberKeys, error) {
	list, err := api.Fetch[keyList](ctx, c.api, api.Request{Route: "GET /v1/keys"})
	return list.Members, err
}

// RotateKey is Node.RotateKey at the daemon. It reads KeyFile on this host, and
// sends the key as plain HTTP does everything: in the clear.
func (c *Client) RotateKey(ctx context.Context, opts RotateOptions) (Rotation, error) {
	key, err := readKey("the new key file", opts.KeyFile)
	if err != nil {
		return Rotation{}, invalidError{err}
	}
	lines, err := api.Follow[rotationLine](ctx, c.api, api.Request{
		Route: "POST /v1/keys/rotate", Query: url.Values{"exclude": opts.Exclude, "force": {strconv.FormatBool(opts.Force)}},
		Body: fmt.Appendf(nil, "%s\n/base16/\n%x\n", keyHeader, key.Bytes()),
	}, "rotation")
	if err != nil {
		return Rotation{}, err
	}
	defer lines.Close()
	for {
		switch line, err := lines.Next(); {
		case errors.Is(err, io.EOF):
			return Rotation{}, errors.New("the daemon stopped before the rotation was finished")
		case err != nil:
			return Rotation{}, err
		case line.Result != nil:
			return *line.Result, nil
		case line.Overtaken:
			return Rotation{}, api.Mark(errors.New(line.Error), ErrOvertaken)
		case line.Error != "":
			return Rotation{}, errors.New(line.Error)
		case line.Progress != nil && opts.Progress != nil:
			opts.Progress(*line.Progress)
		}
	}
}
