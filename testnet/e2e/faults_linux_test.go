package e2e

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/testnet/survey"
)

func connected(s survey.Survey) error {
	if pieces := s.Judge().Components; pieces != 1 {
		return fmt.Errorf("the overlay is in %d pieces", pieces)
	}
	return promisesHold(s)
}

func TestEachSideOfAPartitionHealsAndThenBothMerge(t *testing.T) {
	t.Parallel()
	l := newLAN(t, "ring:8")
	l.await(l.side(), exact)

	// Each side gets two arcs of the ring, too far apart to be in each other's wills.
	left, right := []int{0, 1, 4, 5}, []int{2, 3, 6, 7}
	for _, a := range left {
		for _, b := range right {
			l.drop(a, b)
			l.drop(b, a)
		}
	}
	l.await(l.side(left...), connected)
	l.await(l.side(right...), connected)

	l.mend()
	l.await(l.side(), exact)
}

func TestAOneWayDropBreaksTheLinkAndEvictsNobody(t *testing.T) {
	t.Parallel()
	l := newLAN(t, "ring:5", withoutRelays)
	before := l.await(l.side(), exact)

	l.nft(1, "add rule ip faults input ip saddr "+l.ip(0)+" tcp flags & syn == syn counter")
	l.drop(0, 1)
	oneBroken := func(s survey.Survey) error {
		broken := slices.DeleteFunc(s.Graph().Links, func(link survey.Link) bool { return link.State != overlay.Broken })
		if len(broken) != 1 || !slices.Contains(broken[0].Ends[:], l.ids[0]) || !slices.Contains(broken[0].Ends[:], l.ids[1]) {
			return fmt.Errorf("the broken links are %v", broken)
		}
		return connected(s)
	}
	l.await(l.side(), oneBroken)

	// Each attempt to dial across the fault is a chance to flap.
	await(t, func() error {
		var attempts int
		_, counter, _ := strings.Cut(l.nft(1, "list chain ip faults input"), "counter packets ")
		if _, err := fmt.Sscan(counter, &attempts); err != nil || attempts < 16 {
			return errors.Join(err, fmt.Errorf("only %d handshake packets were dropped", attempts))
		}
		return nil
	})
	during, err := l.side()(t.Context())
	must(t, errors.Join(err, oneBroken(during)))
	for host := range l.ids {
		seen := l.events(host)
		if seen[overlay.LinkUp] != 2 || seen[overlay.LinkBroken] > 1 || seen[overlay.LinkDown]+seen[overlay.PeerDead]+seen[overlay.RepairStart] > 0 {
			t.Errorf("%s logged %v; want its two links to come up once, and at most one to break", l.name(host), seen)
		}
	}
	out, err := l.command(3, "check", "--key-file", l.keyFile()).CombinedOutput()
	if wantText(t, string(out), "5 nodes connected", "unjudged  stretch"); err != nil {
		t.Errorf("check: %v", err)
	}

	l.mend()
	for host, node := range l.await(l.side(), exact).Nodes {
		if node.Incarnation != before.Nodes[host].Incarnation {
			t.Errorf("%s was held dead", node.Name)
		}
	}
}
