package sim

import (
	"cmp"
	"fmt"
	"maps"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/sim/internal/world"
)

const (
	// firstQuery keeps the numbers of queries apart from those of the ledger's messages.
	firstQuery = overlay.RequestID(1 << 32)
	// queryTimeout outlasts a silent death, its repair and the member list's grace.
	queryTimeout = 20 * time.Second
)

type askedQuery struct {
	by world.Run
	// awaited are the members that were alive by the asker's events, and have no result yet.
	awaited map[string]bool
	ended   bool
}

func (c *census) followQueries() {
	others := c.world.OnAnswer
	c.world.OnAnswer = func(a overlay.Answer) {
		if a.Request < firstQuery {
			others(a)
			return
		}
		q := c.queries[a.Request-firstQuery]
		if a.Err != nil || q.ended || len(q.awaited) > 0 {
			c.problem = cmp.Or(c.problem, fmt.Errorf("a query ended twice, or without %v (error %w)", q.awaited, a.Err))
		}
		q.ended = true
	}
	c.world.OnReply = func(r overlay.Reply) {
		q := c.queries[r.Request-firstQuery]
		switch answered := r.Result == overlay.QueryAnswered && string(r.Data) == fmt.Sprint(r.Request); {
		case !q.awaited[string(r.From)] || !answered && r.Result != overlay.QueryFailed && r.Result != overlay.QueryTimeout:
			c.problem = cmp.Or(c.problem, fmt.Errorf("a query got the reply %+v, and awaited %v", r, q.awaited))
		case r.Result == overlay.QueryTimeout:
			c.timeout = cmp.Or(c.timeout, fmt.Errorf("a query of %s timed out on %s", world.ID(q.by.Node), r.From))
		}
		delete(q.awaited, string(r.From))
	}
}

// ask has a running node put a query to all members.
func (c *census) ask(node int) {
	request, run := firstQuery+overlay.RequestID(len(c.queries)), c.world.RunOf(node)
	c.queries = append(c.queries, &askedQuery{by: run, awaited: maps.Clone(c.alive[run])})
	c.world.Ask(node, overlay.Query{Request: request, Name: "echo", Payload: fmt.Append(nil, request), Timeout: queryTimeout})
}

// await lets every query end whose asker still runs.
func (c *census) await() error {
	for _, q := range c.queries {
		over := func() bool {
			return q.ended || c.world.StateOf(q.by.Node) != world.Running || c.world.RunOf(q.by.Node) != q.by
		}
		if !c.world.RunUntil(queryTimeout+time.Second, over) {
			return fmt.Errorf("a query of %s never ended", world.ID(q.by.Node))
		}
	}
	return c.problem
}
