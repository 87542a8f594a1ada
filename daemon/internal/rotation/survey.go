package rotation

import (
	"context"
	"errors"

	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/protocol"
)

// Member is a node of the overlay, dead or alive.
type Member struct {
	ID    protocol.ID
	Name  string
	Addrs []string
	Alive bool
}

// Fleet is the overlay as a Coordinator sees it.
type Fleet interface {
	// Members lists them all, the coordinator included.
	Members(context.Context) ([]Member, error)
	// Ask sends a request to one member alone, and waits a bounded time for it.
	Ask(context.Context, Member, Request) (Report, error)
}

// ErrTooOld is the error of Fleet.Ask for a member that knows nothing of rotations.
var ErrTooOld = errors.New("it runs a healnode that is too old to follow")

var errDown = errors.New("it is down")

// Standing is what a member said of its keys, or why it said nothing.
type Standing struct {
	Member
	Report Report
	Err    error
}

// Survey asks every live member which keys it holds.
func Survey(ctx context.Context, fleet Fleet) ([]Standing, error) {
	members, err := fleet.Members(ctx)
	if err != nil {
		return nil, err
	}
	return survey(ctx, fleet, members), ctx.Err()
}

func survey(ctx context.Context, fleet Fleet, members []Member) []Standing {
	return lists.MapParallel(members, func(m Member) Standing {
		if !m.Alive {
			return Standing{Member: m, Err: errDown}
		}
		report, err := fleet.Ask(ctx, m, Request{Phase: Ask})
		return Standing{m, report, err}
	})
}
