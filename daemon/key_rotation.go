package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/daemon/internal/rotation"
	"github.com/healnode/healnode/protocol"
)

// The errors of a rotation that a caller may want to tell apart.
var (
	// ErrWouldStrand: some members are down or too old, and Force was not set.
	ErrWouldStrand = rotation.ErrWouldStrand
	// ErrOvertaken: another rotation was started meanwhile, and goes on instead.
	ErrOvertaken = rotation.ErrOvertaken
)

var errNoKey = invalidError{errors.New("this overlay has no network key; it gets its first by a restart of every node with --key-file")}

// MemberKeys says which network keys a member holds.
type MemberKeys struct {
	ID   protocol.ID `json:"id"`
	Name string      `json:"name"`
	// Keys are fingerprints. The member writes with the first, and accepts them all.
	Keys []string `json:"keys"`
	// StaleFile says that its key file still holds a key that a rotation has dropped.
	StaleFile bool `json:"stale_file,omitempty"`
	// Error says why the keys are not known, or why the member lacks a new one.
	Error string `json:"error,omitempty"`
}

// RotateOptions describe a change of the network key.
type RotateOptions struct {
	// KeyFile holds the new key.
	KeyFile string
	// Exclude are the names or peer IDs of members that must not get it.
	Exclude []string
	// Force goes on without the members that are down or too old to follow.
	Force bool
	// Progress, if set, is called as each phase begins and whenever it advances.
	Progress func(RotationProgress)
}

// RotationProgress is how far a rotation has come.
type RotationProgress struct {
	// Phase is "install", "use" or "drop".
	Phase string `json:"phase"`
	// Done of the Total live members have finished it.
	Done  int `json:"done"`
	Total int `json:"total"`
	// Waiting are live members that gave no answer, and will be asked again.
	Waiting []MemberKeys `json:"waiting,omitempty"`
}

// Rotation is a finished change of the network key. Its lists leave Keys empty.
type Rotation struct {
	// Key is the fingerprint of the new key.
	Key string `json:"key"`
	// Moved accept only the new key.
	Moved []MemberKeys `json:"moved"`
	// Pending went down after they had stored it, and finish when they are back.
	Pending []MemberKeys `json:"pending"`
	// Stranded lack it, and need it copied to their key file.
	Stranded []MemberKeys `json:"stranded"`
	Excluded []MemberKeys `json:"excluded"`
}

// keyService is the part of a node that has a network key.
type keyService struct {
	rotation.Remote
	// turn is held by the one rotation that this node runs.
	turn chan struct{}
}

// Keys asks every member which network keys it holds. They come by name.
func (n *Node) Keys(ctx context.Context) ([]MemberKeys, error) {
	if n.keys == nil {
		return nil, errNoKey
	}
	standings, err := rotation.Survey(ctx, n.newFleet())
	return describeStandings(standings), err
}

// RotateKey moves every live member to a new network key, with no restart. If it
// fails or ctx ends, the overlay is still whole, and a second call finishes the job.
func (n *Node) RotateKey(ctx context.Context, opts RotateOptions) (Rotation, error) {
	key, err := readKey("the new key file", opts.KeyFile)
	if err != nil {
		return Rotation{}, invalidError{err}
	}
	return n.rotate(ctx, key, opts)
}

func (n *Node) rotate(ctx context.Context, key netkey.Key, opts RotateOptions) (Rotation, error) {
	if n.keys == nil {
		return Rotation{}, errNoKey
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(n.ctx, cancel)()
	select {
	case n.keys.turn <- struct{}{}:
		defer func() { <-n.keys.turn }()
	case <-time.After(n.timing.Dial): // one that was just interrupted ends sooner
		return Rotation{}, fmt.Errorf("%w: it runs on this node; wait for it, or interrupt it", ErrOvertaken)
	}

	c := rotation.Coordinator{Fleet: n.newFleet(), Self: protocol.ID(n.dir.ID.String()), Retry: n.timing.Heartbeat}
	plan, err := c.Plan(ctx, rotation.Options{Key: key, Exclude: opts.Exclude, Force: opts.Force})
	if errors.Is(err, rotation.ErrUnfit) {
		return Rotation{}, invalidError{err}
	} else if err != nil {
		return Rotation{}, err
	}
	n.log.Info("rotating the network key", "fingerprint", key.Fingerprint(), "members", len(plan.Followers),
		"excluded", lists.Map(plan.Excluded, func(m rotation.Member) protocol.ID { return m.ID }))
	outcome, err := c.Run(ctx, plan, func(p rotation.Progress) {
		if opts.Progress != nil {
			opts.Progress(RotationProgress{p.Phase.String(), p.Done, p.Total, describeStandings(p.Waiting)})
		}
	})
	if err != nil {
		n.log.Warn("the rotation of the network key is unfinished", "fingerprint", key.Fingerprint(), "error", err)
		return Rotation{}, err
	}
	return Rotation{
		Key: string(key.Fingerprint()), Moved: describeMembers(outcome.Moved), Pending: describeMembers(outcome.Pending),
		Stranded: describeStandings(outcome.Stranded), Excluded: describeMembers(plan.Excluded),
	}, nil
}

func describeMembers(members []rotation.Member) []MemberKeys {
	return describeStandings(lists.Map(members, func(m rotation.Member) rotation.Standing { return rotation.Standing{Member: m} }))
}

func describeStandings(standings []rotation.Standing) []MemberKeys {
	members := lists.Map(standings, func(s rotation.Standing) MemberKeys {
		m := MemberKeys{
			ID: s.ID, Name: s.Name, StaleFile: s.Report.StaleFile,
			Keys: lists.Map(s.Report.Keys, func(k rotation.Reported) string { return string(k.Key) }),
		}
		if s.Err != nil {
			m.Error = s.Err.Error()
		}
		return m
	})
	slices.SortFunc(members, func(a, b MemberKeys) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	return members
}
