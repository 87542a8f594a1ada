package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/healnode/healnode/daemon/internal/api"
)

// Stream gives items as they come: the replies to a query, or the changes to the members.
type Stream[Item any] struct {
	next  func() (Item, error)
	close func()
}

// Next waits for an item, or for the end of the stream's context. After the last item,
// the error is io.EOF. Only one goroutine may call it.
func (s *Stream[Item]) Next() (Item, error) { return s.next() }

// All reads the stream to its end, and closes it. With an error, it returns what came before.
func (s *Stream[Item]) All() (items []Item, _ error) {
	defer s.close()
	for {
		switch item, err := s.next(); {
		case errors.Is(err, io.EOF):
			return items, nil
		case err != nil:
			return items, err
		default:
			items = append(items, item)
		}
	}
}

// Close ends the stream, and any Next that is waiting.
func (s *Stream[Item]) Close() error {
	s.close()
	return nil
}

// serve answers a call with one line for each item, and returns the error that ended them.
func (s *Stream[Item]) serve(c *api.Call) (end error) {
	defer s.close()
	_ = c.Lines(func(w io.Writer) (bool, error) {
		var item Item
		if item, end = s.next(); end != nil {
			return false, end
		}
		return false, json.NewEncoder(w).Encode(item)
	})
	return end
}

// openStream is the Client's end of serve. Errors call the items what.
func openStream[Item any](ctx context.Context, c *Client, r api.Request, what string) (*Stream[Item], error) {
	lines, err := api.Follow[Item](ctx, c.api, r, what)
	if err != nil {
		return nil, err
	}
	return &Stream[Item]{lines.Next, lines.Close}, nil
}
