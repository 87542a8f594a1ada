package overlay

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay/internal/members"
	"github.com/healnode/healnode/overlay/internal/members/record"
	"github.com/healnode/healnode/protocol"
)

// Limits of the member list.
const (
	// MaxMembers bounds it. A full list forgets whoever has been gone longest. If all are
	// alive, a further member is left out, and the list is not complete.
	MaxMembers = record.MaxMembers
	// MaxTagBytes bounds a node's tags, keys and values together.
	MaxTagBytes = record.MaxTagBytes
)

// Why a request about members was refused.
var (
	// ErrBadTags refuses tags that are malformed or too large.
	ErrBadTags = record.ErrBadTags
	// ErrNoMembers says that the node runs without a member list.
	ErrNoMembers = errors.New("this node keeps no member list; start it without --members=false")
	// ErrAlive refuses to retire a member that is alive.
	ErrAlive = errors.New("live node")
)

// CheckTags returns an error that wraps ErrBadTags unless a node may have these tags.
func CheckTags(tags map[string]string) error { return record.CheckTags(tags) }

// MemberStatus says whether a member is alive.
type MemberStatus string

// The statuses of a member.
const (
	// Alive: a chain of links leads to it.
	Alive MemberStatus = "alive"
	// Left: it said that it was leaving.
	Left MemberStatus = "left"
	// Failed: it is gone without a word. Its Cause says how that is known.
	Failed MemberStatus = "failed"
)

// CauseUnreachable is the cause of a member's failure when no chain of links leads to it,
// and no verdict says why: it died with all its neighbours, or is beyond a partition.
const CauseUnreachable = "unreachable"

// Member is one entry of the member list.
type Member struct {
	ID          protocol.ID
	Name        string
	Incarnation uint64
	Status      MemberStatus
	// Cause is CauseCrash, CauseSilence or CauseUnreachable if the member has Failed.
	Cause string
	// Since is when it took this status, on the clock of Handle. It is negative for a
	// member that was gone before this node started.
	Since time.Duration
	// Addrs are multiaddrs without /p2p.
	Addrs []string
	// Tags is never nil.
	Tags map[string]string
	// Links are the members that it last said it was linked to, by ascending ID.
	Links []protocol.ID
	// Mute says that it keeps no list itself: it runs an earlier release, or with the list
	// off. It has no tags, takes no queries, and what lies behind it may be missing.
	Mute bool
}

// HasTags reports whether the member has each of these tags, with the same value.
func (m Member) HasTags(wanted map[string]string) bool { return hasTags(m.Tags, wanted) }

func hasTags(tags, wanted map[string]string) bool {
	for key, value := range wanted {
		if has, ok := tags[key]; !ok || has != value {
			return false
		}
	}
	return true
}

// Members returns the member list, this node included, by name and then by ID. It shares
// no memory with the node. complete is false if some members may be missing from it.
// Without Config.Members there is no list.
func (n *Node) Members() (list []Member, complete bool) {
	if n.members == nil {
		return nil, false
	}
	for _, m := range n.members.Members() {
		member := publicMember(m)
		member.Links = n.members.Neighbors(m.ID)
		list = append(list, member)
	}
	return list, n.members.Complete()
}

func publicMember(m members.Member) Member {
	member := Member{
		ID: m.ID, Name: m.Name, Incarnation: m.Incarnation, Status: Failed, Since: m.Since,
		Addrs: slices.Clone(m.Addrs), Tags: make(map[string]string, len(m.Tags)), Mute: m.Mute,
	}
	maps.Copy(member.Tags, m.Tags)
	switch m.Cause {
	case 0:
		member.Status = Alive
	case record.Left:
		member.Status = Left
	default:
		member.Cause = m.Cause.String()
	}
	return member
}

func (n *Node) setTags(tags map[string]string) error {
	switch err := CheckTags(tags); {
	case n.members == nil:
		return ErrNoMembers
	case n.departure.requested:
		return ErrLeaving
	case err != nil:
		return err
	}
	n.members.SetTags(maps.Clone(tags))
	return nil
}
