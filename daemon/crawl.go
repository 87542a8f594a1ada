package daemon

import (
	"cmp"
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

const (
	crawlTimeout = 3 * time.Second
	// maxRollEntries is how many entries are asked for their member list.
	maxRollEntries = 4
)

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
	// Members has the crawl read an entry's member list too, if it keeps one. Unless
	// StrictKey is set, that entry also fetches the statuses, over the overlay, so members
	// answer that the observer cannot dial.
	Members bool
}

// Census is what a crawl found, by ascending peer ID. Nodes answer one after
// another, so during a repair they may disagree.
type Census struct {
	Nodes []overlay.Status `json:"nodes"`
	// Unreachable are the nodes that are listed as alive or that another has a link to,
	// but that did not answer.
	Unreachable []Unreachable `json:"unreachable"`
	// List is the member list of the node where the census began, if it was read.
	List *MemberList `json:"list,omitempty"`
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
		addr, err := parseDialable("address", entry, address.ParseTarget)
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

	var r roll
	if opts.Members {
		r = firstRoll(ctx, host, entries, !opts.StrictKey)
	}
	return r.census(ctx, host, entries, cmp.Or(opts.Timeout, crawlTimeout))
}

// firstRoll returns the roll of the first entry to give one. If none does, the roll is
// empty, and the crawl will say what is wrong with entries that do not answer at all.
func firstRoll(ctx context.Context, host *transport.Host, entries []address.Addr, statuses bool) roll {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var first roll
	var once sync.Once
	var asking sync.WaitGroup
	for _, entry := range entries[:min(len(entries), maxRollEntries)] {
		asking.Go(func() {
			_ = followRolls(ctx, host, protocol.ID(entry.Peer.String()), []address.Addr{entry}, statuses, func(r roll) bool {
				once.Do(func() { first = r; cancel() })
				return false
			})
		})
	}
	asking.Wait()
	return first
}
