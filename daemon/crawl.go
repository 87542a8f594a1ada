package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	crawlWidth   = 32
	maxCrawled   = 20_000
	crawlTimeout = 3 * time.Second
)

// CrawlOptions say where a crawl starts.
type CrawlOptions struct {
	// Entries are addresses of members. One that answers is enough.
	Entries []string
	// KeyFile holds the overlay's network key, if it has one.
	KeyFile string
	// Timeout is how long each node has to answer. It defaults to 3 s.
	Timeout time.Duration
}

// Census is what a crawl found, by ascending peer ID. Nodes answer one after
// another, so during a repair they may disagree.
type Census struct {
	Nodes []overlay.Status `json:"nodes"`
	// Unreachable are the nodes that another has a link to, but that did not answer.
	Unreachable []Unreachable `json:"unreachable"`
}

// Unreachable is a node that did not answer a crawl.
type Unreachable struct {
	ID    protocol.ID `json:"id"`
	Name  string      `json:"name"`
	Error string      `json:"error"`
}

// Crawl follows links from the entries, and asks each node for its status. It
// is an observer: no node links to it or remembers it.
func Crawl(ctx context.Context, opts CrawlOptions) (Census, error) {
	key, err := readKey(opts.KeyFile)
	if err != nil {
		return Census{}, invalidError{err}
	}
	if len(opts.Entries) == 0 {
		return Census{}, invalidError{errors.New("there is no node to start from; give the address of one")}
	}
	c := crawl{timeout: cmp.Or(opts.Timeout, crawlTimeout), asked: map[protocol.ID]bool{}, found: map[protocol.ID]bool{}}
	for _, entry := range opts.Entries {
		addr, err := parseDialable("address", entry)
		if err != nil {
			return Census{}, invalidError{err}
		}
		c.queue = append(c.queue, visit{id: protocol.ID(addr.Peer.String()), addrs: []address.Addr{addr}, entry: true})
	}

	identity, _, err := crypto.GenerateEd25519Key(nil)
	if err != nil {
		return Census{}, err
	}
	c.host, err = transport.New(transport.Options{Identity: identity, Key: key, Resolver: net.DefaultResolver, Grace: time.Minute})
	if err != nil {
		return Census{}, err
	}
	defer c.host.Close()
	return c.run(ctx)
}

type crawl struct {
	host         *transport.Host
	timeout      time.Duration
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
		if running == crawlWidth || len(c.queue) == 0 || ctx.Err() != nil {
			c.record(<-results)
			running--
			if len(c.asked) > maxCrawled {
				abandon(fmt.Errorf("the overlay has more than %d nodes, the most that a crawl takes", maxCrawled))
			}
			continue
		}
		v := c.queue[0]
		c.queue, running = c.queue[1:], running+1
		go func() {
			ctx, cancel := context.WithTimeout(ctx, c.timeout)
			defer cancel()
			v.status, v.err = askStatus(ctx, c.host, v.id, v.addrs)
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
		causes := each(c.failed[:min(len(c.failed), 3)], func(v visit) string { return v.err.Error() })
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
