package survey

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// pause is the time between two reads of an overlay.
const pause = 50 * time.Millisecond

// Source reads an overlay afresh.
type Source func(context.Context) (Survey, error)

// UnsettledError says that the time to wait for an overlay ran out.
type UnsettledError struct {
	// Pending is what was still under way.
	Pending string
}

func (e *UnsettledError) Error() string { return "the overlay has not settled: " + e.Pending }

// Settle reads an overlay until nothing is pending in two reads that agree.
// Whether the promises hold plays no part: an overlay can settle wrong.
//
// When patience runs out, Settle returns the last survey and an
// *UnsettledError. It reads at least twice, however short that is.
func Settle(ctx context.Context, read Source, patience time.Duration) (Survey, error) {
	deadline := time.Now().Add(patience)
	last, err := read(ctx)
	if err != nil {
		return Survey{}, err
	}
	for {
		select {
		case <-ctx.Done():
			return Survey{}, ctx.Err()
		case <-time.After(pause):
		}
		next, err := read(ctx)
		if err != nil {
			return Survey{}, err
		}
		pending := next.Pending()
		if pending == "" && !reflect.DeepEqual(last.Nodes, next.Nodes) {
			pending = "it changed between the last two reads"
		}
		if pending == "" {
			return next, nil
		}
		if time.Now().After(deadline) {
			return next, &UnsettledError{pending}
		}
		last = next
	}
}

// Pending describes one thing that is still under way, or returns "" if there
// is none: every live node answers and says that it is settled, nobody links to
// a dead node, links are mutual, and base edges between live nodes are up.
func (s Survey) Pending() string {
	names, live := s.Names(), s.live()
	if len(s.Silent) > 0 {
		return names[s.Silent[0].ID] + " does not answer"
	}
	kinds := map[[2]protocol.ID][]overlay.Kind{}
	for _, node := range s.Nodes {
		if !node.Settled {
			return names[node.ID] + " has a repair or its set-up under way"
		}
		for _, link := range node.Links {
			kinds[[2]protocol.ID{node.ID, link.ID}] = link.Kinds
		}
	}
	for _, node := range s.Nodes {
		for _, link := range node.Links {
			if !live[link.ID] {
				return fmt.Sprintf("%s still links to %s, which is dead", names[node.ID], names[link.ID])
			}
			if _, mutual := kinds[[2]protocol.ID{link.ID, node.ID}]; !mutual {
				return fmt.Sprintf("%s links to %s, which does not link back", names[node.ID], names[link.ID])
			}
		}
	}
	// A node that waits to redial calls itself settled, so its word is not enough.
	for _, edge := range s.Base {
		a, b := edge[0], edge[1]
		up := slices.Contains(kinds[edge], overlay.Base) && slices.Contains(kinds[[2]protocol.ID{b, a}], overlay.Base)
		if live[a] && live[b] && !up {
			return fmt.Sprintf("the base edge between %s and %s is not established", names[a], names[b])
		}
	}
	return ""
}
