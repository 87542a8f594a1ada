package address

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// lookupTimeout bounds one lookup. A system resolver with default settings
	// waits 5 s for each of up to three nameservers, and tries them twice.
	lookupTimeout = 35 * time.Second
	// quickLookup is how long a caller waits for a fresh answer if there is an
	// earlier one.
	quickLookup = 50 * time.Millisecond
	// maxNames bounds the names that are remembered. Past it, one that is not being
	// looked up is forgotten.
	maxNames = 8192
	// maxPrefetches bounds the lookups that run for nobody. The rest wait their turn.
	maxPrefetches = 32
	// prefetchAfter is the age at which an answer is worth another such lookup.
	prefetchAfter = 10 * time.Second
)

// ErrSlowLookup says that a lookup has outlasted its caller. It goes on, and
// its answer will serve the next.
var ErrSlowLookup = errors.New("the nameserver has not answered yet")

var errTooManyNames = errors.New("too many names are being looked up")

// Names is a Resolver that keeps slow or dead nameservers out of a dial's way.
// Every use of a name starts a lookup, which runs on a timeout of its own. If
// that is slow or fails, the last answer serves. Only a nameserver's word that
// the name does not exist removes an answer.
type Names struct {
	resolver Resolver
	ctx      context.Context
	cancel   context.CancelFunc
	lookups  sync.WaitGroup

	mu    sync.Mutex
	known map[query]*answer
	// waiting are the names to prefetch, and prefetches the goroutines that do it.
	waiting    []query
	prefetches int
}

type query struct{ network, name string }

type answer struct {
	ips []netip.Addr
	err error
	// took is how long the last lookup did, and ended when it did.
	took  time.Duration
	ended time.Time
	// running is closed when the lookup under way ends, and is nil if there is none.
	running chan struct{}
	// waiting says that the name is in line to be prefetched.
	waiting bool
}

// NewNames returns Names that ask resolver, until Close.
func NewNames(resolver Resolver) *Names {
	n := &Names{resolver: resolver, known: map[query]*answer{}}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	return n
}

// Close ends the lookups under way.
func (n *Names) Close() error {
	n.mu.Lock()
	n.cancel() // under the lock, so that no lookup starts from now on
	n.mu.Unlock()
	n.lookups.Wait()
	return nil
}

// LookupNetIP returns a fresh answer if one comes quickly, and otherwise the
// last. With none at hand it waits for as long as ctx allows.
func (n *Names) LookupNetIP(ctx context.Context, network, name string) ([]netip.Addr, error) {
	n.mu.Lock()
	a := n.refresh(query{network, name})
	before := *a
	n.mu.Unlock()

	var impatient <-chan time.Time
	switch {
	case before.running == nil:
		return nil, before.err
	case before.ips != nil && before.took > quickLookup:
		return slices.Clone(before.ips), nil
	case before.ips != nil:
		impatient = time.After(quickLookup)
	}
	select {
	case <-before.running:
	case <-impatient:
	case <-ctx.Done():
	}

	n.mu.Lock()
	defer n.mu.Unlock()
	switch {
	case a.ips != nil:
		return slices.Clone(a.ips), nil
	case a.err != nil:
		return nil, a.err
	}
	return nil, ErrSlowLookup
}

// Fresh returns a Resolver that gives no old answers. A dial that accepts any identity
// needs it, since the name's last address may have passed to another node.
func (n *Names) Fresh() Resolver { return freshNames{n} }

type freshNames struct{ *Names }

func (n freshNames) LookupNetIP(ctx context.Context, network, name string) ([]netip.Addr, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	q := query{network, name}
	// A slow answer comes after its caller has gone, so it must last until the next.
	if a := n.known[q]; a != nil && a.err == nil && a.took > quickLookup && time.Since(a.ended) < 2*a.took {
		return slices.Clone(a.ips), nil
	}
	a := n.refresh(q)
	if running := a.running; running != nil {
		n.mu.Unlock()
		var err error
		select {
		case <-running:
		case <-ctx.Done():
			err = ErrSlowLookup
		}
		if n.mu.Lock(); err != nil {
			return nil, err
		}
	}
	if a.err != nil {
		return nil, a.err
	}
	return slices.Clone(a.ips), nil
}

// Took returns how long the last lookup of addr's name took, or 0 if none has ended.
func (n *Names) Took(addr Addr) time.Duration {
	n.mu.Lock()
	defer n.mu.Unlock()
	if a := n.known[addr.query()]; a != nil {
		return a.took
	}
	return 0
}

// Prefetch looks up the names among addrs in the background, so that a repair finds
// their answers waiting. A name that comes up again may be of a host that has moved.
func (n *Names) Prefetch(addrs []Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, addr := range addrs {
		q := addr.query()
		if addr.IP().IsValid() || n.known[q] == nil && len(n.known) >= maxNames {
			continue
		}
		if n.known[q] == nil {
			n.known[q] = new(answer)
		}
		if a := n.known[q]; !a.waiting && a.running == nil && time.Since(a.ended) > prefetchAfter {
			a.waiting, n.waiting = true, append(n.waiting, q)
		}
	}
	for range min(len(n.waiting), maxPrefetches-n.prefetches) {
		if n.ctx.Err() != nil {
			return
		}
		n.prefetches++
		n.lookups.Go(n.prefetch)
	}
}

func (n *Names) prefetch() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for len(n.waiting) > 0 {
		a := n.refresh(n.waiting[0])
		a.waiting, n.waiting = false, n.waiting[1:]
		if running := a.running; running != nil {
			n.mu.Unlock()
			<-running
			n.mu.Lock()
		}
	}
	n.prefetches--
}

// refresh starts a lookup unless one is under way. If it cannot, the answer
// has only an error. The caller holds the lock.
func (n *Names) refresh(q query) *answer {
	if err := n.ctx.Err(); err != nil {
		return &answer{err: err}
	}
	if n.known[q] == nil {
		if !n.makeRoom() {
			return &answer{err: errTooManyNames}
		}
		n.known[q] = new(answer)
	}
	a := n.known[q]
	if a.running == nil {
		a.running = make(chan struct{})
		n.lookups.Go(func() { n.lookUp(q, a) })
	}
	return a
}

func (n *Names) makeRoom() bool {
	for q, a := range n.known {
		if len(n.known) < maxNames {
			break
		}
		if a.running == nil && !a.waiting {
			delete(n.known, q)
		}
	}
	return len(n.known) < maxNames
}

func (n *Names) lookUp(q query, a *answer) {
	ctx, cancel := context.WithTimeout(n.ctx, lookupTimeout)
	defer cancel()
	start := time.Now()
	ips, err := n.resolver.LookupNetIP(ctx, q.network, q.name)
	if err == nil && len(ips) == 0 {
		err = &net.DNSError{Err: "no address", Name: q.name, IsNotFound: true}
	}

	n.mu.Lock()
	defer n.mu.Unlock()
	if failure, ok := errors.AsType[*net.DNSError](err); ok && failure.IsNotFound {
		a.ips = nil
	} else if err == nil {
		a.ips = ips
	}
	close(a.running)
	a.err, a.took, a.ended, a.running = err, time.Since(start), time.Now(), nil
}

func (a Addr) query() query { return query{"ip" + strings.TrimPrefix(a.Kind, "dns"), a.Host} }
