package daemon

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"sync"

	"github.com/healnode/healnode/daemon/internal/datadir"
	"github.com/healnode/healnode/daemon/internal/tags"
	"github.com/healnode/healnode/overlay"
)

// ownTags are the node's tags. The lock lets one change at a time reach the disk and the overlay.
type ownTags struct {
	mu    sync.Mutex
	state tags.State
}

func (c Config) checkTags() error {
	if c.NoMembers && len(c.Tags) > 0 {
		return errors.New("--tag needs the member list; drop it, or --members=false")
	}
	return overlay.CheckTags(c.Tags)
}

// loadTags returns the tags to start with.
func (n *Node) loadTags(p plan) (map[string]string, error) {
	if p.NoMembers {
		return map[string]string{}, nil
	}
	overrides, err := n.dir.LoadTags()
	if err != nil {
		return nil, err
	}
	stored := tags.State{Overrides: overrides}
	state, err := stored.Configure(p.Tags)
	if err != nil {
		return nil, invalidError{fmt.Errorf("%w; this counts the tags set at run time, which go if you delete %s",
			err, filepath.Join(p.DataDir, datadir.TagsFile))}
	}
	n.members.tags.state = state
	return state.Tags(), n.storeTags(stored, state)
}

func (n *Node) storeTags(stored, next tags.State) error {
	if reflect.DeepEqual(stored.Overrides, next.Overrides) {
		return nil
	}
	return n.dir.SaveTags(next.Overrides)
}

// UpdateTags sets some of the node's tags and removes others, as one change, and returns
// them all. The change outlasts a restart, until Config.Tags gives that key a new value.
// After an error, such as overlay.ErrBadTags, nothing has changed.
func (n *Node) UpdateTags(ctx context.Context, set map[string]string, remove ...string) (map[string]string, error) {
	return n.patchTags(ctx, tagPatch(set, remove))
}

// tagPatch returns a JSON merge patch.
func tagPatch(set map[string]string, remove []string) map[string]*string {
	patch := map[string]*string{}
	for _, key := range remove {
		patch[key] = nil
	}
	for key, value := range set {
		patch[key] = &value
	}
	return patch
}

func (n *Node) patchTags(ctx context.Context, patch map[string]*string) (map[string]string, error) {
	return n.changeTags(ctx, func(s tags.State) (tags.State, error) { return s.Patch(patch) })
}

// SetConfigTags replaces Config.Tags, as a reload does. What UpdateTags has changed
// stands, but for the keys that get a new value here.
func (n *Node) SetConfigTags(ctx context.Context, configured map[string]string) error {
	_, err := n.changeTags(ctx, func(s tags.State) (tags.State, error) { return s.Configure(configured) })
	return err
}

// changeTags stores a change before any member hears of it.
func (n *Node) changeTags(ctx context.Context, change func(tags.State) (tags.State, error)) (map[string]string, error) {
	own := &n.members.tags
	own.mu.Lock()
	defer own.mu.Unlock()
	switch {
	case n.members.off:
		return nil, overlay.ErrNoMembers
	case n.ctx.Err() != nil:
		return nil, ErrStopped
	}
	next, err := change(own.state)
	if err != nil {
		return nil, invalidError{err}
	}
	if err := n.storeTags(own.state, next); err != nil {
		return nil, err
	}
	_, err = n.ask(ctx, func(id overlay.RequestID) overlay.Input { return overlay.SetTags{Request: id, Tags: next.Tags()} })
	if err != nil {
		return nil, errors.Join(err, n.storeTags(next, own.state))
	}
	own.state = next
	return next.Tags(), nil
}
