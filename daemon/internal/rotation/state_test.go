package rotation

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/protocol"
)

// key returns the key that tests call by a letter.
func key(letter byte) netkey.Key {
	k, _ := netkey.FromBytes(bytes.Repeat([]byte{letter}, netkey.Size))
	return k
}

func keys(letters string) []netkey.Key { return lists.Map([]byte(letters), key) }

func letters(s State) string {
	return string(lists.Map(s.Keys, func(h Held) byte { return h.Key.Bytes()[0] }))
}

// connect is the transport's rule: each end must read what the other writes.
func connect(a, b State) bool {
	return a.holds(b.Keys[0].Key.Fingerprint()) && b.holds(a.Keys[0].Key.Fingerprint())
}

// Up to three rotations overlap. Requests arrive in any order, late and twice, and
// a coordinator may stop for good at any point.
func TestNoInterleavingOfRotationsSplitsTheFleet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		members := slices.Repeat([]State{State{}.WithFiles(keys("a"))}, 3)
		type coordinator struct {
			Request
			answered map[int]bool
		}
		var running []*coordinator
		pick := func(n int, what string) int { return rapid.IntRange(0, n-1).Draw(t, what) }
		for range 120 {
			if len(running) == 0 || len(running) < 3 && pick(12, "start") == 0 {
				ballot := Ballot{uint64(1 + pick(2, "round")), protocol.ID(fmt.Sprint(len(running)))}
				running = append(running, &coordinator{Request{Phase: Install, Ballot: ballot, Key: key("bcd"[pick(3, "key")])}, map[int]bool{}})
			}
			c, to := running[pick(len(running), "coordinator")], pick(len(members), "member")
			request := c.Request
			if pick(5, "late") == 0 {
				request.Phase = Phase(1 + pick(int(c.Phase), "phase"))
			}
			next, err := members[to].Apply(request)
			if err == nil {
				members[to] = next
			}
			if err == nil && request.Phase == c.Phase {
				c.answered[to] = true
			}
			if len(c.answered) == len(members) && c.Phase < Drop {
				c.Phase, c.answered = c.Phase+1, map[int]bool{}
			}
			if peer := members[pick(len(members), "peer")]; pick(3, "meet") == 0 &&
				slices.ContainsFunc(members[to].Keys, func(h Held) bool { return h.Key.Tombstone() == peer.Ring(true).Tombstone }) {
				members[to], _ = members[to].CatchUp(peer.Keys[0].Key)
			}
			for _, other := range members {
				if !connect(members[to], other) {
					t.Fatalf("the members hold %v", lists.Map(members, letters))
				}
			}
		}
	})
}

// A script is key files, such as "ab", and phases, such as "install:b".
func TestKeyFilesAndRotations(t *testing.T) {
	const rotated = "a install:b use:b drop:b "
	for name, test := range map[string]struct {
		script, want, lenient string
		stale                 bool
	}{
		"by hand, step 1":                       {"a ab", "ab", "ab", false},
		"by hand, step 2":                       {"a ab ba", "ba", "ba", false},
		"by hand, step 3":                       {"a ab ba b", "b", "b", false},
		"replaced outright, and back":           {"a b a", "a", "a", false},
		"the old file stays":                    {rotated + "a", "b", "", true},
		"the file is replaced":                  {rotated + "b", "b", "", false},
		"the old file comes back":               {rotated + "b a", "b", "", true},
		"the file is replaced early":            {"a install:b b", "ab", "a", false},
		"the file is replaced after use":        {"a install:b use:b b", "ba", "a", false},
		"a second file comes during a rotation": {"a install:b use:b ac", "bac", "ac", false},
		"the files take a rotation over":        {"a install:b ab ba b", "b", "", false},
		"a second file is dropped too":          {"as install:b use:b drop:b bs", "b", "", true},
		"the next change is by hand":            {rotated + "ac ca c", "c", "c", false},
		"the next change is half done":          {rotated + "ac ca", "cb", "c", true},
		"a stranded host gets a later key":      {rotated + "c", "c", "c", false},
		"back to the first key":                 {rotated + "install:a use:a drop:a", "a", "", false},
		"a full ring loses its oldest spare":    {"a install:b install:c install:d install:e", "acde", "a", false},
	} {
		t.Run(name, func(t *testing.T) {
			var s State
			for step := range strings.FieldsSeq(test.script) {
				phase, letter, isPhase := strings.Cut(step, ":")
				if !isPhase {
					s = s.WithFiles(keys(step))
					continue
				}
				var err error
				phases := map[string]Phase{"install": Install, "use": Use, "drop": Drop}
				if s, err = s.Apply(Request{Phase: phases[phase], Ballot: Ballot{1, "x"}, Key: key(letter[0])}); err != nil {
					t.Fatal(err)
				}
			}
			if lenient := s.Ring(false).Lenient; letters(s) != test.want || !slices.Equal(lenient, keys(test.lenient)) || s.StaleFile() != test.stale {
				t.Errorf("holds %q, of which %d are lenient; stale: %t", letters(s), len(lenient), s.StaleFile())
			}
		})
	}
}

func TestOnlyAnOrderlyDropLeavesATombstone(t *testing.T) {
	start := State{}.WithFiles(keys("ab"))
	if s := start.WithFiles(keys("ba")).WithFiles(keys("b")); s.Tombstone != key('a').Tombstone() {
		t.Error("three reloads left no tombstone")
	}
	if s := start.WithFiles(keys("b")); s.Tombstone != (netkey.Key{}) {
		t.Error("a host that skipped a step tells its peers to drop their key")
	}
}

func TestAMemberThatMissedOneDropDoesNotSkipAheadInTheNextRotation(t *testing.T) {
	peer := State{Keys: []Held{{Key: key('c')}, {Key: key('b')}}, Tombstone: key('a').Tombstone()}
	if peer.Ring(true).Tombstone != (netkey.Key{}) {
		t.Error("a peer that is in Use claims to be past Drop")
	}
}

func TestCatchingUpKeepsAKeyThatAnotherRotationCountsOn(t *testing.T) {
	s := State{}.WithFiles(keys("a"))
	for round, letter := range []byte("bcb") {
		s, _ = s.Apply(Request{Phase: Install, Ballot: Ballot{Round: uint64(round)}, Key: key(letter)})
	}
	if s, _ = s.CatchUp(key('b')); letters(s) != "bac" {
		t.Errorf("the member holds %q", letters(s))
	}
}

func TestAnExcludedMemberCannotTakeOver(t *testing.T) {
	s, err := State{}.WithFiles(keys("a")).Apply(Request{Phase: Install, Ballot: Ballot{1, "x"}, Key: key('b'), Excluded: []protocol.ID{"z"}})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := s.Apply(Request{Phase: Install, Ballot: Ballot{2, "z"}, Key: key('c')}); err == nil {
		t.Error("it did")
	}
}
