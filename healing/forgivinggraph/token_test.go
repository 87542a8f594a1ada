package forgivinggraph

import (
	"math/bits"
	"testing"

	"pgregory.net/rapid"

	"github.com/healnode/healnode/protocol"
)

// However the places of a wave are grouped on their way up the echo tree, they
// come out as one half-full tree: the thesis's "merge is binary addition".
func TestAnyOrderOfAdditionsGivesOneHalfFullTree(t *testing.T) {
	host := protocol.NewHost("h", 1, nil)
	rapid.Check(t, func(t *rapid.T) {
		places := rapid.IntRange(1, 300).Draw(t, "places")
		tallies, own := make([]tally, places), make([]fate, places)
		sentUp := make([][]fate, places)
		for i := places - 1; i >= 0; i-- {
			tallies[i].add(token{spare: ref{host, uint64(i)}, linked: rapid.Bool().Draw(t, "linked")}, &own[i])
			if i > 0 {
				parent, total := rapid.IntRange(0, i-1).Draw(t, "echo parent"), tallies[i].tokens()
				sentUp[i] = make([]fate, len(total))
				for j, offered := range total {
					tallies[parent].add(offered, &sentUp[i][j])
				}
			}
		}
		total := tallies[0].tokens()
		if len(total) != bits.OnesCount(uint(places)) {
			t.Fatalf("%d places came to %d tokens", places, len(total))
		}
		var top ref
		sentUp[0], top = finish(total)
		for i := range tallies {
			tallies[i].unfold(sentUp[i])
		}

		// size returns the places at and below r, and checks their links on the way.
		var size func(r ref) int
		size = func(r ref) int {
			role, below := &own[r.number].spare, 1
			for _, child := range []link{role.left, role.right} {
				if child.to.isZero() {
					continue
				}
				if !role.holds(r, child.to, &own[child.to.number].spare) || child.height >= role.height {
					t.Fatalf("%s and its child %s disagree", role, &own[child.to.number].spare)
				}
				below += size(child.to)
			}
			if role.perfect && below != 1<<role.height-1 {
				t.Fatalf("%s is called perfect with %d places", role, below)
			}
			return below
		}
		topRole := own[top.number].spare
		if got := size(top); got != places || !topRole.parent.to.isZero() {
			t.Fatalf("the top %s reaches %d of %d places", &topRole, got, places)
		}
		if limit := bits.Len(uint(places-1)) + 1; int(topRole.height) > limit {
			t.Fatalf("%d places stand %d high, want at most %d", places, topRole.height, limit)
		}
	})
}
