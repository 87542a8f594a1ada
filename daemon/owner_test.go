package daemon

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
)

func fourMembers() MemberList {
	return MemberList{Members: []Member{
		{Name: "a", Status: overlay.Alive, ID: "12D3KooWQnB9JaKyDsQaSQkk9LPbwCBanVnqjhCyeFHn54828omz"},
		{Name: "b", Status: overlay.Alive, ID: "12D3KooWPGEiUD6EaYiSUoDviFVVJPGsRndbtk9KZRj8tihEPKXa"},
		{Name: "c", Status: overlay.Alive, ID: "12D3KooWDDWPpSNsXFHHqTZ3nrrASu5kx1trAScnHJbvZEUKNjSZ"},
		{Name: "d", Status: overlay.Alive, ID: "12D3KooWR4q6fG6tSdwzxAWBp1X3CX4vHALvsLLftmMW9eoroe4T"},
	}}
}

func ownerNames(list MemberList, key string, count int) string {
	return strings.Join(lists.Map(list.Owners(key, count), func(m Member) string { return m.Name }), "")
}

// These orders were worked out from the manual's formula by another program. Never change
// them: nodes of different releases would then disagree about owners.
func TestOwnersAreTheSameInEveryRelease(t *testing.T) {
	for key, want := range map[string]string{
		"":               "cadb",
		"a":              "dacb",
		"nightly-report": "dbac",
		"user:42":        "cadb",
		"Zürich":         "dcab",
		"a\x00b":         "cbda",
		"shard-0":        "abcd",
		"shard-1":        "dbca",
	} {
		list := fourMembers()
		slices.Reverse(list.Members)
		if got, reversed := ownerNames(fourMembers(), key, 9), ownerNames(list, key, 2); got != want || reversed != want[:2] {
			t.Errorf("%q has the owners %s and %s, want %s", key, got, reversed, want)
		}
	}
}

func TestADeathMovesOnlyTheDeadMembersKeys(t *testing.T) {
	after, shares := fourMembers(), map[string]int{}
	after.Members[1].Status = overlay.Failed
	for i := range 4000 {
		key := fmt.Sprint("key-", i)
		was, is := ownerNames(fourMembers(), key, 2), ownerNames(after, key, 1)
		if shares[was[:1]]++; is != strings.TrimPrefix(was, "b")[:1] {
			t.Fatalf("%s had the owners %s, and went to %s", key, was, is)
		}
	}
	for _, m := range after.Members {
		if share := shares[m.Name]; share < 900 || share > 1100 {
			t.Errorf("%s owns %d keys of 4,000", m.Name, share)
		}
	}
}

func TestNodesAgreeOnOwnersAmongThoseWithATag(t *testing.T) {
	eachLister(t, withTags(), func(t *testing.T, a *site, through lister) {
		b, c := newSite(t, "b", a).with(withTags("x=1")).start(), newSite(t, "c", a).with(withTags("x=1")).start()
		a.lists("a alive, b alive x=1, c alive x=1")
		b.lists("a alive, b alive x=1, c alive x=1")
		for i := range 20 {
			key := fmt.Sprint("k&\x00", i)
			here, err := through.Owner(t.Context(), key, b.cfg.Tags)
			must(t, err)
			if there, err := b.Owner(t.Context(), key, b.cfg.Tags); err != nil || here.ID != there.ID || here.Name == "a" {
				t.Errorf("%q is owned by %s and by %s; %v", key, here.Name, there.Name, err)
			}
		}
		b.crash()
		c.crash()
		a.lists("a alive, b failed crash x=1, c failed crash x=1")
		if _, err := through.Owner(t.Context(), "k", b.cfg.Tags); !errors.Is(err, ErrNoOwner) {
			t.Errorf("got %v", err)
		}
	})
}
