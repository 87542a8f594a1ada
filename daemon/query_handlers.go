package daemon

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/healnode/healnode/daemon/internal/queries"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	defaultQueryTimeout = 30 * time.Second
	defaultQueryLimit   = 8
	maxQueryLimit       = 1024
	// ownQueries begins the names of the queries that nodes ask for their own ends.
	ownQueries = "healnode."
)

// Question is a query as its handler gets it.
type Question struct {
	From    protocol.ID
	Name    string
	Payload []byte
}

// QueryHandler answers a query, on a goroutine of its own. The asker gets the answer, or
// the text of the error. The context ends after Config.QueryTimeout, when the asker stops
// waiting, or when the node stops. Leave and Close wait for it, so it must not call them.
type QueryHandler func(context.Context, Question) ([]byte, error)

// HandleQuery is Config.QueryHandlers for a running node. A nil handler takes the name's away.
func (n *Node) HandleQuery(name string, handler QueryHandler) error {
	if n.members.off {
		return overlay.ErrNoMembers
	}
	if err := checkHandlerName(name); err != nil {
		return invalidError{err}
	}
	n.members.server.Handle(name, handler.adapt())
	return nil
}

// adapt copies both ways, since the overlay keeps the bytes.
func (h QueryHandler) adapt() queries.Handler {
	if h == nil {
		return nil
	}
	return func(ctx context.Context, q overlay.Serve) ([]byte, error) {
		answer, err := h(ctx, Question{q.From, q.Name, bytes.Clone(q.Payload)})
		return bytes.Clone(answer), err
	}
}

func checkHandlerName(name string) error {
	if name == "ping" || strings.HasPrefix(name, ownQueries) {
		return fmt.Errorf("%w: the name %.80q is taken, as are all that begin with %q; choose another", overlay.ErrBadQuery, name, ownQueries)
	}
	return overlay.CheckQueryName(name)
}

func (c Config) checkQueries() error {
	if c.NoMembers && len(c.QueryHandlers) > 0 {
		return errors.New("--on-query needs the member list; drop it, or --members=false")
	}
	for _, name := range slices.Sorted(maps.Keys(c.QueryHandlers)) {
		if err := checkHandlerName(name); err != nil {
			return fmt.Errorf("--on-query %.80q: %w", name, err)
		}
	}
	return cmp.Or(
		checkRange("--on-query-timeout", cmp.Or(c.QueryTimeout, defaultQueryTimeout), minTiming, maxTiming),
		checkRange("--on-query-limit", cmp.Or(c.QueryLimit, defaultQueryLimit), 1, maxQueryLimit),
	)
}

func (n *Node) newQueryServer(p plan) *queries.Server {
	server := &queries.Server{
		Timeout: cmp.Or(p.QueryTimeout, defaultQueryTimeout), AtOnce: cmp.Or(p.QueryLimit, defaultQueryLimit), Log: n.log,
		Go: n.tasks.Go, Respond: func(answer overlay.Served) { n.post(arrival{input: answer}) },
	}
	for name, handler := range p.QueryHandlers {
		server.Handle(name, handler.adapt())
	}
	return server
}
