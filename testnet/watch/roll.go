package watch

import (
	"context"
	"time"

	"github.com/healnode/healnode/daemon"
	"github.com/healnode/healnode/protocol"
)

// staleList is how long a member list is shown after the last node that gave one is lost.
// One that nobody keeps current would go on vouching for the dead.
const staleList = 5 * time.Second

// followMembers keeps the board's member list current. It stays with one node for as long
// as that answers, and then tries the others in turn, since some may keep no list.
func (f *followers) followMembers(ctx context.Context) {
	var heard time.Time
	for turn := 0; sleep(ctx, minRedial, nil); turn++ {
		if id, addrs := f.board.answering(turn); id != "" {
			// Why it ends is no news: a node that is lost is reported by its own follower.
			_ = f.observer.FollowMembers(ctx, id, addrs, func(list daemon.MemberList) {
				heard = time.Now()
				f.board.setMembers(membersOf(list), heard)
			})
		}
		if time.Since(heard) > staleList {
			f.board.setMembers(nil, time.Now())
		}
	}
}

// answering returns the node whose turn it is among those that answer, or "" if none does.
func (b *board) answering(turn int) (id protocol.ID, addrs []string) {
	b.with(func(p *picture) {
		var nodes []*node
		for _, n := range p.nodes {
			if n.answers() {
				nodes = append(nodes, n)
			}
		}
		if len(nodes) > 0 {
			n := nodes[turn%len(nodes)]
			id, addrs = n.id, n.dialable()
		}
	})
	return id, addrs
}

func membersOf(list daemon.MemberList) []member {
	members := make([]member, len(list.Members))
	for i, m := range list.Members {
		members[i] = member{ID: m.ID, Name: m.Name, Status: memberStatus(m.Status), Cause: m.Cause, Tags: m.Tags}
		for _, addr := range m.Addrs {
			members[i].Addrs = append(members[i].Addrs, addr+"/p2p/"+string(m.ID))
		}
	}
	return members
}
