package daemon

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/crawl"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/daemon/internal/probe"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

const (
	// statusQuery asks a member for its status, which comes as a pb.Status.
	statusQuery = ownQueries + "status.1"
	// maxCensuses is how many the API takes at a time, since each asks every member.
	maxCensuses = 2
)

// A roll is what one member can tell of the others.
type roll struct {
	// list is nil if it keeps none.
	list *MemberList
	// statuses are those that it has got over the overlay.
	statuses map[protocol.ID]overlay.Status
}

// Census asks every live member for its status. The question goes over the overlay, so it
// reaches members that cannot be dialled. Those that take no queries are dialled.
func (n *Node) Census(ctx context.Context) (Census, error) {
	r, err := n.callRoll(ctx, true)
	if err != nil && !errors.Is(err, overlay.ErrNoMembers) {
		return Census{}, err
	}
	self, err := n.Status(ctx)
	if err != nil {
		return Census{}, err
	}
	r.statuses[self.ID] = self
	return r.census(ctx, n.host, []address.Addr{{Peer: n.host.ID()}}, n.censusPatience())
}

// censusPatience is how long a member has to answer.
func (n *Node) censusPatience() time.Duration { return max(crawlTimeout, n.timing.Dial) }

func (n *Node) callRoll(ctx context.Context, statuses bool) (roll, error) {
	r := roll{statuses: map[protocol.ID]overlay.Status{}}
	if statuses {
		if err := n.askStatuses(ctx, r.statuses); err != nil {
			return r, err
		}
	}
	// The list comes last, so that it has the deaths that have ended the query.
	list, err := n.Members(ctx, MemberFilter{})
	if err == nil {
		r.list = &list
	}
	return r, err
}

func (n *Node) askStatuses(ctx context.Context, statuses map[protocol.ID]overlay.Status) error {
	replies, err := n.Query(ctx, Query{Name: statusQuery, Timeout: n.censusPatience()})
	if err != nil {
		return err
	}
	defer replies.Close()
	for {
		reply, err := replies.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		var m pb.Status
		if proto.Unmarshal(reply.Data, &m) == nil && m.GetId() == string(reply.ID) {
			statuses[reply.ID] = probe.StatusFromProto(&m)
		}
	}
}

// answerStatus is the handler of statusQuery.
func (n *Node) answerStatus(ctx context.Context, _ overlay.Serve) ([]byte, error) {
	status, err := n.Status(ctx)
	if err != nil {
		return nil, err
	}
	return proto.Marshal(probe.StatusToProto(status))
}

// census crawls from the entries and from the live members. It dials only the nodes whose
// status the roll lacks.
func (r roll) census(ctx context.Context, host *transport.Host, entries []address.Addr, patience time.Duration) (Census, error) {
	var expected []crawl.Expected
	if r.list != nil {
		for _, m := range r.list.Members {
			if m.Status == overlay.Alive {
				expected = append(expected, crawl.Expected{ID: m.ID, Name: m.Name, Addrs: address.Usable(m.Addrs)})
			}
		}
	}
	found, err := crawl.Run(ctx, entries, func(ctx context.Context, id protocol.ID, addrs []address.Addr) (overlay.Status, error) {
		if status, told := r.statuses[id]; told {
			return status, nil
		}
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		return probe.AskStatus(ctx, host, id, addrs)
	}, expected...)
	if err != nil {
		return Census{}, err
	}
	unreachable := lists.Map(found.Unreachable, func(u crawl.Unreachable) Unreachable { return Unreachable(u) })
	return Census{Nodes: found.Nodes, Unreachable: unreachable, List: r.list}, nil
}

func (n *Node) censusRoutes() []api.Route {
	return []api.Route{{Pattern: "GET /v1/census", Serve: api.TakingTurns(maxCensuses, n.serveCensus), Waits: true}}
}

func (n *Node) serveCensus(c *api.Call) error {
	census, err := n.Census(c.Context())
	if err != nil {
		return err
	}
	return api.Answer(c, census)
}

// Census is Node.Census at the daemon. If that is of a release which takes none, the error
// matches errors.ErrUnsupported, and Crawl is the way.
func (c *Client) Census(ctx context.Context) (Census, error) {
	return api.Fetch[Census](ctx, c.api, api.Request{Route: "GET /v1/census"})
}
