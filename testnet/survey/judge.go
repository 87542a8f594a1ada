package survey

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/testnet/check"
	"github.com/healnode/healnode/testnet/internal/describe"
)

// Snapshot returns the survey as the checker and the attacks take it. Nodes go
// by their Names in it, so that a verdict can be read.
func (s Survey) Snapshot() check.Snapshot {
	names := s.Names()
	// An ancestor whose neighbours are all dead too has no name any more.
	name := func(id protocol.ID) string { return cmp.Or(names[id], string(id)) }
	snapshot := check.Snapshot{BaseKnown: s.BaseKnown}
	for _, status := range s.Nodes {
		snapshot.Protocol = status.Protocol
		snapshot.Nodes = append(snapshot.Nodes, describe.Node(status, name))
	}
	for _, edge := range s.Base {
		snapshot.Base = append(snapshot.Base, [2]string{names[edge[0]], names[edge[1]]})
	}
	return snapshot
}

// Grace is how long an overlay that has settled may still take to keep its
// promises after failures that overlap. Open trees can miss each other at their
// first visit to the rendezvous, and a bridge waits for a label to expire.
const Grace = 10 * time.Second

// AwaitPromises starts from a survey that has settled, and returns the first
// settled one that breaks no promise, or else the last within grace.
func AwaitPromises(ctx context.Context, read Source, settled Survey, grace time.Duration) (Survey, error) {
	deadline := time.Now().Add(grace)
	for len(settled.Judge().Violations) > 0 && time.Now().Before(deadline) {
		next, err := Settle(ctx, read, time.Until(deadline))
		if errors.As(err, new(*UnsettledError)) {
			break
		}
		if err != nil {
			return Survey{}, err
		}
		settled = next
	}
	return settled, nil
}

// Judge returns the checker's verdict on a survey that has settled.
func (s Survey) Judge() check.Report {
	if len(s.Nodes) == 0 {
		// Nobody is left to be promised anything, or to name the protocol.
		return check.Report{Violations: []check.Violation{}, Unjudged: []check.Violation{}}
	}
	report := check.Judge(s.Snapshot(), check.Options{Disturbed: s.Disturbed, Overlapped: s.Overlapped})
	report.Violations = append(report.Violations, s.unreachable()...)
	if !s.BaseKnown && !s.Listed && len(s.Dead) > 0 {
		report.Unjudged = append(report.Unjudged, check.Violation{
			Promise: "connectivity",
			Detail:  "the nodes that were found are judged, but survivors that are cut off from them cannot be seen",
		})
	}
	return report
}
