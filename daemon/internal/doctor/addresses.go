package doctor

import (
	"context"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/lists"
)

// lookupPatience lets a lookup get past two dead nameservers, at 5 s each.
const lookupPatience = 12 * time.Second

// checkDialable reports a node that no other host could dial.
func (e *exam) checkDialable(context.Context) {
	if e.Undialable != "" {
		e.note(Warning, "advertise", "%s", e.Undialable)
	}
}

// checkNames reports slow lookups. It waits for them, so that later checks can
// dial those names.
func (e *exam) checkNames(ctx context.Context) {
	var texts []string
	for _, target := range slices.Concat(e.Peers, e.Join) {
		texts = append(texts, target.Addrs...)
	}
	for _, link := range e.Status.Links {
		texts = append(texts, link.Addrs...)
	}
	addrs := slices.DeleteFunc(address.Usable(texts), func(a address.Addr) bool { return a.IP().IsValid() })
	if len(addrs) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, lookupPatience)
	defer cancel()
	names := e.Prober.Host.Names()
	times := lists.MapParallel(addrs, func(addr address.Addr) time.Duration {
		_, _ = addr.Resolve(ctx, names.Fresh()) // checkPeers reports a failure
		return names.Took(addr)
	})
	if slices.Max(times) > e.Prober.DialTimeout/2 {
		slowest := slices.Index(times, slices.Max(times))
		e.note(Warning, "peer", "looking up %s took %v, which delays the first dial to any name; "+
			"check that each nameserver in /etc/resolv.conf is up", addrs[slowest].Host, times[slowest].Round(100*time.Millisecond))
	}
}
