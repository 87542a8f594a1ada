package daemon

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
)

// ErrNoOwner says that no live member has the tags that an owner must have.
var ErrNoOwner = api.ErrNoOwner

// Owners returns up to count of the list's live members, in the order in which they own a
// key: the owner first, then whoever takes over if it dies, and so on. So a death moves only
// the dead member's keys. Nodes agree as far as their lists do: each side of a partition has
// its own owner.
//
// This is rendezvous hashing, and no release will change it. A member's score is the SHA-256
// of its peer ID as text, a zero byte, and the key. The highest, read as a big-endian number, wins.
func (l MemberList) Owners(key string, count int) []Member {
	type candidate struct {
		score  [sha256.Size]byte
		member *Member
	}
	var ranked []candidate
	for i := range l.Members {
		if m := &l.Members[i]; m.Status == overlay.Alive {
			ranked = append(ranked, candidate{sha256.Sum256([]byte(string(m.ID) + "\x00" + key)), m})
		}
	}
	slices.SortFunc(ranked, func(a, b candidate) int { return bytes.Compare(b.score[:], a.score[:]) })
	return lists.Map(ranked[:min(max(count, 0), len(ranked))], func(c candidate) Member { return *c.member })
}

// Owner is the member that owns a key.
type Owner struct {
	Member
	// Complete is false if members may be missing from the list, so that others may disagree.
	Complete bool `json:"complete"`
}

// Owner returns the owner of a key among the live members that have the tags, as
// MemberList.Owners picks it. Each call copies the list, so for many keys use that.
func (n *Node) Owner(ctx context.Context, key string, tags map[string]string) (Owner, error) {
	list, err := n.Members(ctx, liveMembers(tags))
	if err != nil {
		return Owner{}, err
	}
	owners := list.Owners(key, 1)
	if len(owners) == 0 {
		return Owner{}, fmt.Errorf(`%w: no live member has the tags %.200q; "healnode members" lists them`, ErrNoOwner, strings.Join(tagPairs(tags), ", "))
	}
	return Owner{owners[0], list.Complete}, nil
}

func (n *Node) serveOwner(c *api.Call) error {
	filter, err := memberFilterOf(c.Query)
	if err != nil {
		return err
	}
	if len(c.Query["key"]) != 1 {
		return invalidError{errors.New("give one key (?key=KEY)")}
	}
	owner, err := n.Owner(c.Context(), c.Query.Get("key"), filter.Tags)
	if err != nil {
		return err
	}
	return api.Answer(c, owner)
}

// Owner is Node.Owner at the daemon.
func (c *Client) Owner(ctx context.Context, key string, tags map[string]string) (Owner, error) {
	if err := liveMembers(tags).check(); err != nil {
		return Owner{}, err
	}
	return api.Fetch[Owner](ctx, c.api, api.Request{Route: "GET /v1/owner", Query: url.Values{"key": {key}, "tag": tagPairs(tags)}})
}
