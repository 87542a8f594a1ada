package daemon

import (
	"cmp"
	"context"
	"errors"
	"net"
	"time"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/crawl"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const crawlTimeout = 3 * time.Second

// CrawlOptions say where a crawl starts.
type CrawlOptions struct {
	// Entries are addresses of members. One that answers is enough.
	Entries []string
	// KeyFile holds the overlay's network key, if it has one.
	KeyFile string
	// StrictKey counts a node that gives no proof of that key as unreachable.
	StrictKey bool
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
	files, err := Config{KeyFile: opts.KeyFile, StrictKey: opts.StrictKey}.readKeyFiles()
	if err != nil {
		return Census{}, invalidError{err}
	}
	if len(opts.Entries) == 0 {
		return Census{}, invalidError{errors.New("there is no node to start from; give the address of one")}
	}
	var entries []address.Addr
	for _, entry := range opts.Entries {
		addr, err := parseDialable("address", entry)
		if err != nil {
			return Census{}, invalidError{err}
		}
		entries = append(entries, addr)
	}
	host, err := newObserverHost(files.ring(), net.DefaultResolver)
	if err != nil {
		return Census{}, err
	}
	defer host.Close()

	found, err := crawl.Run(ctx, entries, func(ctx context.Context, id protocol.ID, addrs []address.Addr) (overlay.Status, error) {
		ctx, cancel := context.WithTimeout(ctx, cmp.Or(opts.Timeout, crawlTimeout))
		defer cancel()
		return probe.AskStatus(ctx, host, id, addrs)
	})
	if err != nil {
		return Census{}, err
	}
	return Census{found.Nodes, each(found.Unreachable, func(u crawl.Unreachable) Unreachable { return Unreachable(u) })}, nil
}
