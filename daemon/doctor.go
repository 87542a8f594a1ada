package daemon

import (
	"cmp"
	"context"
	"slices"

	"github.com/healnode/healnode/daemon/internal/doctor"
	"github.com/healnode/healnode/daemon/internal/lists"
)

// Finding is the result of one check of a diagnosis.
type Finding struct {
	Level Level `json:"level"`
	// Check is what was examined: "secrets", "key", "state", "peer", "path", "advertise", "relay" or "links".
	Check string `json:"check"`
	// Text says what was found and, unless that is Fine, what to do.
	Text string `json:"text"`
}

// Level says how much a Finding matters.
type Level string

// The levels of a Finding.
const (
	Fine    Level = "ok"
	Warning Level = "warning"
	// Problem keeps some link from being made.
	Problem Level = "problem"
)

// Diagnose explains what would keep a node with this Config from linking to its
// peers, its ways in, and any further addresses. It starts no node, and so
// cannot judge the addresses that one would advertise.
func Diagnose(ctx context.Context, cfg Config, addrs ...string) ([]Finding, error) {
	p, err := cfg.plan(ctx)
	more, moreErr := parseTargets("address", addrs)
	if err := cmp.Or(err, moreErr); err != nil {
		return nil, invalidError{err}
	}
	keys := p.storedKeys()
	host, err := newObserverHost(keys.Ring(p.StrictKey), p.Resolver)
	if err != nil {
		return nil, err
	}
	defer host.Close()
	return examine(ctx, doctor.Subject{
		Prober: newProber(p, host), Peers: slices.Concat(p.core.Peers, more), Join: p.core.Join, ExposedSecrets: p.exposedSecrets(),
		Keys: keys,
	})
}

// Diagnose explains what keeps the node from linking. It dials the node's
// peers, links and any further addresses, and has some of them dial it back.
func (n *Node) Diagnose(ctx context.Context, addrs ...string) ([]Finding, error) {
	more, err := parseTargets("address", addrs)
	if err != nil {
		return nil, invalidError{err}
	}
	s := doctor.Subject{
		Prober: n.prober, Join: n.join, ExposedSecrets: n.exposed(), DataDir: n.dataDir, SaveFailing: n.saver.failing.Load(),
		Undialable: n.own.undialable(), AddrsGiven: len(n.own.given) > 0, NoMembers: n.members.off,
	}
	if n.keys != nil {
		s.Keys = n.keys.Keeper.State()
	}
	if err := n.call(ctx, func(l *loop) { s.Status, s.History = l.status(), l.history.Clone() }); err != nil {
		return nil, err
	}
	n.configured.Lock()
	s.Peers = slices.Concat(n.configured.targets, more)
	n.configured.Unlock()
	return examine(ctx, s)
}

func examine(ctx context.Context, s doctor.Subject) ([]Finding, error) {
	return lists.Map(doctor.Examine(ctx, s), func(f doctor.Finding) Finding { return Finding{Level(f.Level), f.Check, f.Text} }), ctx.Err()
}
