package rotation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/netkey"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// maxNamed is how many members an error names before it only counts them.
const maxNamed = 20

// The reasons for which a rotation does not start. Nothing has changed then.
var (
	ErrWouldStrand = errors.New("not every member can follow")
	ErrUnfit       = errors.New("cannot rotate")
)

// Options describe a rotation.
type Options struct {
	Key netkey.Key
	// Exclude are names or peer IDs.
	Exclude []string
	// Force goes on without the members that cannot follow.
	Force bool
}

// Plan is a rotation that has been checked, and has changed nothing yet.
type Plan struct {
	// Followers will get the key. Excluded and Stranded will not.
	Followers, Excluded []Member
	Stranded            []Standing

	request Request
}

// Plan asks the members where they stand, and decides whether a rotation may start.
func (c Coordinator) Plan(ctx context.Context, opts Options) (Plan, error) {
	members, err := c.Fleet.Members(ctx)
	if err != nil {
		return Plan{}, err
	}
	excluded, err := resolve(opts.Exclude, members)
	if err != nil {
		return Plan{}, err
	}
	// What an excluded member says is not to be believed, so it is not asked.
	isExcluded := func(m Member) bool { return slices.Contains(excluded, m.ID) }
	standings := survey(ctx, c.Fleet, slices.DeleteFunc(slices.Clone(members), isExcluded))
	if ctx.Err() != nil {
		return Plan{}, ctx.Err()
	}
	if excluded, err = exclusions(opts.Key.Fingerprint(), excluded, standings); err != nil {
		return Plan{}, err
	}
	if slices.Contains(excluded, c.Self) {
		return Plan{}, fmt.Errorf("%w: this node would be excluded; run the command on another host", ErrUnfit)
	}

	p := Plan{
		Excluded: slices.DeleteFunc(members, func(m Member) bool { return !isExcluded(m) }),
		request:  Request{Ballot: Ballot{Coordinator: c.Self}, Key: opts.Key, Excluded: excluded},
	}
	for _, s := range standings {
		switch {
		case isExcluded(s.Member):
		case s.Err != nil:
			p.Stranded = append(p.Stranded, s)
		default:
			p.Followers = append(p.Followers, s.Member)
			p.request.Ballot.Round = max(p.request.Ballot.Round, s.Report.Ballot.Round+1)
			if primary := s.Report.Keys[0].Key; !slices.Contains(p.request.InUse, primary) {
				p.request.InUse = append(p.request.InUse, primary)
			}
		}
	}
	if len(p.Stranded) > 0 && !opts.Force {
		return Plan{}, fmt.Errorf("%w, and nothing was changed. %s. Start, upgrade or retire them, "+
			"or give --force to leave them with the old key", ErrWouldStrand, describe(p.Stranded))
	}
	return p, nil
}

// resolve finds members by peer ID or name. It never guesses between a live and a dead
// member of one name: the live one may be the thief, or the stolen host's replacement.
func resolve(names []string, members []Member) (ids []protocol.ID, err error) {
	if len(names) > MaxExcluded {
		return nil, fmt.Errorf("%w: one rotation excludes at most %d members", ErrUnfit, MaxExcluded)
	}
	for _, name := range names {
		found := slices.DeleteFunc(slices.Clone(members), func(m Member) bool { return m.ID != protocol.ID(name) })
		if len(found) == 0 {
			found = slices.DeleteFunc(slices.Clone(members), func(m Member) bool { return m.Name != name })
		}
		switch len(found) {
		case 0:
			return nil, fmt.Errorf(`%w: no member is called %q; see "healnode members"`, overlay.ErrUnknown, name)
		case 1:
			ids = append(ids, found[0].ID)
		default:
			choices := lists.Map(found, func(m Member) string {
				return fmt.Sprintf("%s (%s)", m.ID, map[bool]string{true: "alive", false: "down"}[m.Alive])
			})
			return nil, fmt.Errorf("%w: %q is %s; give the peer ID", overlay.ErrAmbiguous, name, strings.Join(choices, " and "))
		}
	}
	return ids, nil
}

// exclusions returns whom to withhold a key from. A rotation that is run again
// keeps those of its first run, and can add none: they may have got the key then.
func exclusions(key netkey.Fingerprint, asked []protocol.ID, standings []Standing) (excluded []protocol.ID, err error) {
	const fix = `make a new one with "healnode keygen"`
	known := false
	for _, s := range standings {
		for _, held := range s.Report.Keys {
			if held.Key == key {
				known, excluded = true, append(excluded, held.Excluded...)
			}
		}
		for _, retired := range s.Report.Retired {
			if retired.Key == key && retired.Exposed {
				return nil, fmt.Errorf("%w: a host that was shut out may hold the key %s; %s", ErrUnfit, key, fix)
			}
			known = known || retired.Key == key
		}
	}
	if !known {
		excluded = asked
	}
	if slices.ContainsFunc(asked, func(id protocol.ID) bool { return !slices.Contains(excluded, id) }) {
		return nil, fmt.Errorf("%w: the key %s has been handed out before, so a host to exclude may hold it; %s", ErrUnfit, key, fix)
	}
	return slices.Compact(slices.Sorted(slices.Values(excluded))), nil
}

func describe(standings []Standing) string {
	texts := lists.Map(standings[:min(len(standings), maxNamed)], func(s Standing) string {
		return fmt.Sprintf("%s: %v", cmp.Or(s.Name, string(s.ID)), s.Err)
	})
	if more := len(standings) - maxNamed; more > 0 {
		texts = append(texts, fmt.Sprintf(`%d more are in "healnode keys list"`, more))
	}
	return strings.Join(texts, ". ")
}
