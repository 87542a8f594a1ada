package daemon

import (
	"context"
	"errors"

	"github.com/healnode/healnode/daemon/internal/statesync"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// SharedState lets nodes hand each other the application's state, where broadcasts cannot
// bring it: to a newcomer, after a gap, and after a partition or two overlays have merged.
// The node calls one function at a time, but may do so while a Handler runs. After an
// error it tries again.
type SharedState struct {
	// Snapshot returns the whole state, in up to 64 MiB that the node keeps. Equal states
	// should give equal bytes, since those are not sent.
	Snapshot func(context.Context) ([]byte, error)
	// Merge takes in another node's snapshot, and reports whether that changed anything, in
	// which case the neighbours get it too. It must do no harm to merge a state twice or out
	// of order, or one that already has a broadcast which is yet to be handled here.
	Merge func(ctx context.Context, snapshot []byte) (changed bool, err error)
}

func (c Config) checkState() error {
	switch {
	case (c.State.Snapshot == nil) != (c.State.Merge == nil):
		return errors.New("Config.State needs both Snapshot and Merge; set the other too")
	case c.State.Merge != nil && c.NoMembers:
		return errors.New("Config.State needs the member list; drop it, or Config.NoMembers")
	}
	return nil
}

func (n *Node) newSyncer(state SharedState) *statesync.Syncer {
	if state.Merge == nil {
		return nil
	}
	syncer := statesync.New(statesync.Config{
		Snapshot: state.Snapshot, Merge: state.Merge, Request: n.requestState, Recheck: n.timing.Silence, Log: n.log,
	})
	n.members.server.Handle(statesync.PullQuery, syncer.ServePull)
	n.members.server.Handle(statesync.ChangedQuery, syncer.ServeChanged)
	return syncer
}

func (n *Node) requestState(ctx context.Context, to protocol.ID, name string, payload []byte) ([]byte, error) {
	answer, err := n.Request(ctx, string(to), name, payload)
	if refusal, ok := errors.AsType[ReplyError](err); ok && refusal.Result == overlay.QueryNoHandler {
		err = statesync.ErrNoState
	}
	return answer, err
}

// observe never waits, so the loop may call it.
func (m *membership) observe(e overlay.Event) {
	if m.syncer != nil && (e.Type == overlay.LinkUp || e.Type == overlay.LinkDown || e.Type == overlay.Gap) {
		m.syncer.Observe(e)
	}
}
