// Package crawl finds the nodes of an overlay by following links, breadth first.
// It does no I/O of its own: the caller says how to ask a node for its status.
package crawl

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	// width is how many nodes are asked at a time.
	width    = 32
	maxNodes = 20_000
)

// Ask returns the status of the node at addrs, which must be id unless that is
// empty. Several goroutines call it at once.
type Ask func(ctx context.Context, id protocol.ID, addrs []address.Addr) (overlay.Status, error)

// Census is what a crawl found, by ascending peer ID.
type Census struct {
	Nodes       []overlay.Status
	Unreachable []Unreachable
}

// Unreachable is a node that is expected or that another has a link to, but that did not answer.
type Unreachable struct {
	ID          protocol.ID
	Name, Error string
}

// Expected is a node that is said to be alive, whether or not a link leads to it.
type Expected struct {
	ID    protocol.ID
	Name  string
	Addrs []address.Addr
}

// Run crawls from the entries and from the expected nodes. One of them must answer.
func Run(ctx context.Context, entries []address.Addr, ask Ask, expected ...Expected) (Census, error) {
	c := crawl{ask: ask, asked: map[protocol.ID]bool{}, found: map[protocol.ID]bool{}}
	for _, addr := range entries {
		c.queue = append(c.queue, visit{id: protocol.ID(addr.Peer.String()), addrs: []address.Addr{addr}, entry: true})
	}
	for _, node := range expected {
		c.asked[node.ID] = true
		c.queue = append(c.queue, visit{id: node.ID, name: node.Name, addrs: node.Addrs})
	}
	return c.run(ctx)
}

type crawl struct {
	ask          Ask
	queue        []visit
	asked, found map[protocol.ID]bool
	nodes        []overlay.Status
	failed       []visit
}

type visit struct {
	id    protocol.ID
	name  string
	addrs []address.Addr
	entry bool

	status overlay.Status
	err    error
}

func (c *crawl) run(ctx context.Context) (Census, error) {
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	results := make(chan visit)
	for running := 0; running > 0 || len(c.queue) > 0 && ctx.Err() == nil; {
		if running == width || len(c.queue) == 0 || ctx.Err() != nil {
			c.record(<-results)
			running--
			if len(c.asked) > maxNodes {
				abandon(fmt.Errorf("the overlay has more than %d nodes, the most that a crawl takes", maxNodes))
			}
			continue
		}
		v := c.queue[0]
		c.queue, running = c.queue[1:], running+1
		go func() {
			v.status, v.err = c.ask(ctx, v.id, v.addrs)
			results <- v
		}()
	}
	if ctx.Err() != nil {
		return Census{}, context.Cause(ctx)
	}
	return c.census()
}

func (c *crawl) record(v visit) {
	if v.err != nil {
		c.failed = append(c.failed, v)
		return
	}
	if c.found[v.status.ID] {
		return
	}
	c.found[v.status.ID], c.asked[v.status.ID] = true, true
	c.nodes = append(c.nodes, v.status)
	for _, link := range v.status.Links {
		if !c.asked[link.ID] && link.ID.Check() == nil {
			c.asked[link.ID] = true
			c.queue = append(c.queue, visit{id: link.ID, name: link.Name, addrs: address.Usable(link.Addrs)})
		}
	}
}

func (c *crawl) census() (Census, error) {
	if len(c.nodes) == 0 {
		causes := lists.Map(c.failed[:min(len(c.failed), 3)], func(v visit) string { return v.err.Error() })
		return Census{}, fmt.Errorf("no node answers: %s", strings.Join(causes, "; "))
	}
	census := Census{Nodes: c.nodes, Unreachable: []Unreachable{}}
	for _, v := range c.failed {
		if !v.entry && !c.found[v.id] {
			census.Unreachable = append(census.Unreachable, Unreachable{v.id, v.name, v.err.Error()})
		}
	}
	slices.SortFunc(census.Nodes, func(a, b overlay.Status) int { return cmp.Compare(a.ID, b.ID) })
	slices.SortFunc(census.Unreachable, func(a, b Unreachable) int { return cmp.Compare(a.ID, b.ID) })
	return census, nil
}
