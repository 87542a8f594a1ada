package daemon

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/overlay"
)

// WaitJoined returns once the node is in the overlay: it has a link, it knows the members,
// and with Config.State it has merged the state of its neighbours. A node with no Peers and
// no Join is an overlay by itself, and does not wait.
func (n *Node) WaitJoined(ctx context.Context) error {
	awaited := "a link"
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		switch err := n.call(ctx, func(l *loop) { awaited = l.awaitedToJoin() }); {
		case err != nil:
			return fmt.Errorf("not joined, for want of %s: %w", awaited, err)
		case awaited == "":
			return nil
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}

// awaitedToJoin names what the node still lacks, if anything.
func (l *loop) awaitedToJoin() string {
	switch isUp := func(link overlay.LinkStatus) bool { return link.State == overlay.Up }; {
	case l.members.first:
		return ""
	case !slices.ContainsFunc(l.core.Outline().Links, isUp):
		return "a link"
	case !l.members.off && !knowsMembers(l.core.Members()):
		return "the member list"
	case l.members.syncer != nil && !l.members.syncer.CaughtUp():
		return "the application's state"
	}
	return ""
}

// knowsMembers also accepts a list that will never be complete.
func knowsMembers(list []overlay.Member, complete bool) bool {
	full := len(list) >= overlay.MaxMembers
	alive := slices.DeleteFunc(list, func(m overlay.Member) bool { return m.Status != overlay.Alive })
	return len(alive) > 1 && (complete || full || slices.ContainsFunc(alive, func(m overlay.Member) bool { return m.Mute }))
}
