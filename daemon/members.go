package daemon

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// Member is one node of the overlay, as the member list has it.
type Member struct {
	ID     protocol.ID          `json:"id"`
	Name   string               `json:"name"`
	Status overlay.MemberStatus `json:"status"`
	// Cause says how a failure is known: overlay.CauseCrash, CauseSilence or CauseUnreachable.
	Cause string `json:"cause,omitempty"`
	// Since is when the listing node saw it take this status.
	Since       time.Time `json:"since"`
	Incarnation uint64    `json:"incarnation"`
	// Addrs are multiaddrs without /p2p.
	Addrs []string `json:"addrs"`
	// Host is the IP address or name at which it is best reached, if it has any of its own.
	Host string `json:"host,omitempty"`
	// Tags is never nil.
	Tags map[string]string `json:"tags"`
	// Links are the members that it last said it was linked to. A watch leaves them out.
	Links []protocol.ID `json:"links,omitempty"`
	// NoList says that it keeps no list itself: it runs an earlier release, or with the list
	// off. It has no tags, takes no queries, and what lies behind it may be missing.
	NoList bool `json:"no_list,omitempty"`
}

// MemberList is what one node knows of the members.
type MemberList struct {
	// Complete is false if some members may be missing.
	Complete bool `json:"complete"`
	// Members are in the order of their names, and then of their IDs.
	Members []Member `json:"members"`
}

// MemberFilter chooses members. The zero MemberFilter passes all.
type MemberFilter struct {
	// Statuses, unless empty, are the only ones to pass.
	Statuses []overlay.MemberStatus
	// Tags must all be among a member's, with the same values.
	Tags map[string]string
}

func (f MemberFilter) passes(m overlay.Member) bool {
	return (len(f.Statuses) == 0 || slices.Contains(f.Statuses, m.Status)) && m.HasTags(f.Tags)
}

func (f MemberFilter) check() error {
	for _, status := range f.Statuses {
		if status != overlay.Alive && status != overlay.Left && status != overlay.Failed {
			return invalidError{fmt.Errorf("unknown status %q; choose alive, left or failed", status)}
		}
	}
	if err := overlay.CheckTags(f.Tags); err != nil {
		return invalidError{err}
	}
	return nil
}

func liveMembers(tags map[string]string) MemberFilter {
	return MemberFilter{[]overlay.MemberStatus{overlay.Alive}, tags}
}

func (n *Node) checkListing(filter MemberFilter) error {
	if n.members.off {
		return overlay.ErrNoMembers
	}
	return filter.check()
}

// Members returns the members that pass the filter, this node included. With
// Config.NoMembers the error is overlay.ErrNoMembers.
func (n *Node) Members(ctx context.Context, filter MemberFilter) (MemberList, error) {
	if err := n.checkListing(filter); err != nil {
		return MemberList{}, err
	}
	var all []overlay.Member
	var complete bool
	var epoch time.Time
	if err := n.call(ctx, func(l *loop) { all, complete = l.core.Members(); epoch = l.clock.epoch() }); err != nil {
		return MemberList{}, err
	}
	all = slices.DeleteFunc(all, func(m overlay.Member) bool { return !filter.passes(m) })
	return MemberList{complete, lists.Map(all, func(m overlay.Member) Member { return memberOf(m, epoch) })}, nil
}

// memberOf takes the time of day at which the overlay's clock began.
func memberOf(m overlay.Member, epoch time.Time) Member {
	return Member{
		ID: m.ID, Name: m.Name, Status: m.Status, Cause: m.Cause, Since: epoch.Add(m.Since).UTC().Truncate(time.Millisecond),
		Incarnation: m.Incarnation, Addrs: append([]string{}, m.Addrs...), Host: hostOf(m.Addrs), Tags: m.Tags, Links: m.Links, NoList: m.Mute,
	}
}
